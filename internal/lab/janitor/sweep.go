package janitor

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"
)

const (
	killTimeout  = 10 * time.Second
	killInterval = 5 * time.Millisecond
)

// sweep kills before it removes, lest a process write to the folder again.
func (j *Janitor) sweep() error {
	return errors.Join(j.empty(), os.RemoveAll(j.dir))
}

// empty kills until the namespaces hold no process, since one may fork as it
// is found.
func (j *Janitor) empty() error {
	var ours []os.FileInfo
	for _, ns := range j.namespaces {
		info, err := ns.Stat()
		if err != nil {
			return err
		}
		ours = append(ours, info)
	}

	for deadline := time.Now().Add(killTimeout); len(ours) > 0; time.Sleep(killInterval) {
		entries, err := os.ReadDir("/proc")
		if err != nil {
			return err
		}
		var left []int
		for _, entry := range entries {
			if pid, err := strconv.Atoi(entry.Name()); err == nil && killInside(pid, ours) {
				left = append(left, pid)
			}
		}
		if len(left) == 0 {
			break
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("processes %v outlived the lab by %v", left, killTimeout)
		}
	}
	return nil
}

// killInside kills a process if it is in one of the namespaces, and reports
// whether it was.
func killInside(pid int, namespaces []os.FileInfo) bool {
	// The handle comes first, so that the pid cannot pass to another process
	// between the check and the signal.
	process, err := os.FindProcess(pid)
	if err != nil {
		return false
	}
	defer func() { _ = process.Release() }()

	info, err := os.Stat(filepath.Join("/proc", strconv.Itoa(pid), "ns", "net"))
	if err != nil || !slices.ContainsFunc(namespaces, func(ns os.FileInfo) bool { return os.SameFile(ns, info) }) {
		return false
	}
	_ = process.Kill()
	return true
}
