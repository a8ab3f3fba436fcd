package supervisor

import (
	"errors"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"github.com/earshot-mesh/earshot/internal/base/filelock"
)

const scratchPattern = "earshot-no-cache-*"

// makeScratch returns a temporary folder, for the empty catalog of a router that
// has no storage. It first deletes those that crashes have left, which would
// otherwise pile up in RAM. One that is in use is told from them by its lock.
func makeScratch() (*os.File, error) {
	// Empty ones are spared, since another daemon may be about to lock its new one.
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
	if err := filelock.Try(f); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}
