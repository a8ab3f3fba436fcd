package node

import (
	"errors"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

const scratchPattern = "earshot-no-cache-*"

// makeScratch returns a temporary folder, for the empty catalog of a router that
// has no storage. It is locked while open, which tells it from those that
// crashes have left, and that would otherwise pile up in RAM.
func makeScratch() (*os.File, error) {
	// One that is still empty may be about to be locked.
	inside, _ := filepath.Glob(filepath.Join(os.TempDir(), scratchPattern, "*"))
	for _, path := range inside {
		if left, err := lock(filepath.Dir(path)); err == nil {
			_ = os.RemoveAll(left.Name()) // it may be another user's
			left.Close()
		}
	}
	dir, err := os.MkdirTemp("", scratchPattern)
	if err != nil {
		return nil, err
	}
	return lock(dir)
}

func lock(dir string) (*os.File, error) {
	f, err := os.OpenFile(dir, os.O_RDONLY|unix.O_DIRECTORY|unix.O_NOFOLLOW, 0)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}
