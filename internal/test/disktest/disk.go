// Package disktest stands between code under test and its folder, to fail its
// system calls and cut its power. It works through a seccomp filter on the one
// thread that it runs the code on, so it sees SQLite's calls as well as Go's, and
// the code needs no seam. It needs Linux 5.5, and no privilege.
package disktest

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// A Call is a system call that would change the folder.
type Call struct {
	// Op is create, write, truncate, sync, rename, remove or mkdir.
	Op string
	// Path is relative to the folder.
	Path string
}

// A Disk is a folder, and what of it has been synced.
type Disk struct {
	Dir string

	t      testing.TB
	mu     sync.Mutex
	inodes map[uint64]*inode
	root   *inode
}

// New returns an empty Disk.
func New(t testing.TB) *Disk {
	d := &Disk{t: t, inodes: map[uint64]*inode{}}
	var err error
	d.Dir, err = filepath.EvalSymlinks(t.TempDir())
	d.check(err)
	d.root = d.inode(d.Dir)
	return d
}

// check may be called on any goroutine.
func (d *Disk) check(err error) {
	if err != nil {
		d.t.Error("disktest:", err)
	}
}

// Run runs work, whose own goroutine alone is watched. Before each of its calls,
// it asks hook for an error to fail that with, or 0.
func (d *Disk) Run(hook func(Call) syscall.Errno, work func()) {
	d.t.Helper()
	// Not later: go test logs each os.Open, under a lock that work may hold as it waits.
	memory, err := os.Open("/proc/self/mem")
	if err != nil {
		d.t.Fatal(err)
	}
	defer memory.Close()
	listeners, done := make(chan int), make(chan struct{})
	var failed error
	go func() {
		runtime.LockOSThread() // for good, so that the filter ends with the thread
		defer close(done)
		var listener int
		listener, failed = listen()
		listeners <- listener
		if failed == nil {
			work()
		}
	}()
	listener := <-listeners
	if errors.Is(failed, unix.ENOSYS) || errors.Is(failed, unix.EINVAL) {
		d.t.Skip("this kernel or emulator lacks seccomp's user notifications:", failed)
	} else if failed != nil {
		d.t.Fatal(failed)
	}
	defer unix.Close(listener)
	for {
		select {
		case <-done:
			return
		default:
		}
		n, ok := receive(listener)
		if !ok {
			continue
		}
		op, path := n.describe(memory)
		name, inside := strings.CutPrefix(path+"/", d.Dir+"/")
		if op == "" || !inside {
			n.allow(listener)
		} else if errno := hook(Call{op, filepath.Clean(name)}); errno != 0 {
			n.answer(listener, errno)
		} else if op == "sync" {
			d.sync(fmt.Sprint("/proc/self/fd/", n.args[0]))
			n.answer(listener, 0) // the real disk need not be troubled
		} else {
			n.allow(listener)
		}
	}
}

// describe returns what a call does, if it changes anything, and to which path.
func (n *notice) describe(memory *os.File) (op, path string) {
	descriptor := func(arg int) string {
		path, _ := os.Readlink(fmt.Sprint("/proc/self/fd/", int32(n.args[arg])))
		return path
	}
	text := func(arg int) string {
		b := make([]byte, unix.PathMax)
		_, _ = unix.Pread(int(memory.Fd()), b, int64(uintptr(n.args[arg]))) // it may end with the mapping
		b, _, _ = bytes.Cut(b, []byte{0})
		return string(b)
	}
	at := func(arg int) string {
		if path := text(arg + 1); filepath.IsAbs(path) {
			return filepath.Clean(path)
		}
		return filepath.Join(descriptor(arg), text(arg+1))
	}
	op = watched[uint32(n.number)]
	switch {
	case op == "create" && n.args[2]&(unix.O_CREAT|unix.O_WRONLY|unix.O_RDWR) == 0:
		return "", ""
	case op == "create", op == "remove", op == "mkdir":
		return op, at(0)
	case op == "rename":
		return op, at(2)
	case n.number == unix.SYS_TRUNCATE:
		return op, text(0)
	}
	return op, descriptor(0)
}
