// Package filelock keeps two processes out of one file or folder. The kernel frees
// a lock when its holder dies, so a power cut leaves none behind.
package filelock

import (
	"errors"
	"os"
	"syscall"
)

// ErrLocked means that another open file has the lock.
var ErrLocked = errors.New("it is locked")

// Try locks f until it is closed, and does not wait. Any error but ErrLocked is
// the file system's, which may have no locks.
func Try(f *os.File) error {
	err := syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		return ErrLocked
	}
	return err
}
