// Package janitor clears up after a lab, even one that was killed.
//
// The kernel frees an anonymous namespace when the last process leaves it, but
// nothing ends those processes or removes their files. So a second copy of the
// running program waits on a pipe, and does both when the pipe's other end
// closes. Importing this package is what lets a program play that part.
package janitor

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"syscall"
)

// role is the name under which the second copy runs, and what ps shows.
const role = "earshot-lab-janitor"

// firstExtraFile is the descriptor of exec.Cmd.ExtraFiles[0].
const firstExtraFile = 3

func init() {
	if len(os.Args) != 3 || os.Args[0] != role {
		return
	}
	count, _ := strconv.Atoi(os.Args[2])
	j := &Janitor{dir: os.Args[1]}
	for i := range count {
		j.namespaces = append(j.namespaces, os.NewFile(uintptr(firstExtraFile+i), "namespace"))
	}
	_, _ = io.Copy(io.Discard, os.Stdin)
	if j.sweep() != nil {
		os.Exit(1)
	}
	os.Exit(0)
}

// A Janitor looks after a temporary folder and some network namespaces.
type Janitor struct {
	dir        string
	namespaces []*os.File
	standby    *exec.Cmd
}

// Start makes a temporary folder. When the janitor is closed or this process
// ends, every process in the given network namespaces is killed and the folder
// is removed. The namespaces must be the caller's own making, and must stay
// open until Close.
func Start(namespaces ...*os.File) (*Janitor, error) {
	dir, err := os.MkdirTemp("", "earshot-lab-")
	if err != nil {
		return nil, fmt.Errorf("make the lab's folder: %w", err)
	}
	standby := &exec.Cmd{
		Path:       "/proc/self/exe",
		Args:       []string{role, dir, strconv.Itoa(len(namespaces))},
		ExtraFiles: namespaces,
		// A session of its own keeps it from signals meant for the lab.
		SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	if _, err = standby.StdinPipe(); err == nil {
		err = standby.Start()
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("start the lab's janitor: %w", err), os.Remove(dir))
	}
	return &Janitor{dir: dir, namespaces: namespaces, standby: standby}, nil
}

// Dir returns the temporary folder.
func (j *Janitor) Dir() string { return j.dir }

// Close clears up now.
func (j *Janitor) Close() error {
	err := j.sweep()
	_ = j.standby.Process.Kill()
	_ = j.standby.Wait()
	return err
}
