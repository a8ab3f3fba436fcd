package meshcache

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"syscall"

	"github.com/earshot-mesh/earshot/internal/base/durable"
)

// formatVersion covers all of the folder. It stands in the format file, and again
// as the catalog's user_version.
const formatVersion = 1

// What the folder holds.
const (
	formatFile  = "format"
	catalogFile = "catalog.db"
	journalFile = "journal"
	filesDir    = "files"
)

func (s *Store) path(name string) string { return filepath.Join(s.dir, name) }

// head returns what can be read of a file's first n bytes.
func head(path string, n int64) []byte {
	f, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer f.Close()
	b, _ := io.ReadAll(io.LimitReader(f, n))
	return b
}

// claim locks the folder, unless it is a newer release's. It writes nothing to a
// folder that it refuses, and so keeps SQLite away until it knows.
func (s *Store) claim() (marked bool, err error) {
	mark, _ := strconv.Atoi(string(bytes.TrimSpace(head(s.path(formatFile), 16))))
	if err := s.refuseNewer(mark); err != nil {
		return false, err
	}
	if s.folder == nil {
		var err error
		if s.folder, err = lockFolder(s.path(filesDir)); errors.Is(err, syscall.EWOULDBLOCK) {
			return false, fmt.Errorf("%w %s; stop it, or give this one another folder", ErrInUse, s.dir)
		} else if err != nil && !errors.Is(err, os.ErrNotExist) {
			return false, err
		}
	}
	// A number beyond a byte is more likely damage than a release.
	h := head(s.path(catalogFile), 64)
	if len(h) == 64 && bytes.HasPrefix(h, []byte("SQLite format 3\x00")) && be.Uint32(h[60:]) <= 0xff {
		err = s.refuseNewer(int(h[63]))
	}
	return mark == formatVersion, err
}

func (s *Store) refuseNewer(version int) error {
	if version <= formatVersion {
		return nil
	}
	return fmt.Errorf("%s has format %d, from a newer Earshot; this one reads up to format %d: upgrade it, or give it another folder",
		s.dir, version, formatVersion)
}

// furnish claims the folder, and makes what it lacks. It never makes the folder
// itself, whose disk may be away.
func (s *Store) furnish() error {
	if s.folder != nil && s.present() != nil {
		s.folder.Close()
		s.folder = nil
	}
	marked, err := s.claim()
	if err == nil && s.folder == nil {
		if err = os.Mkdir(s.path(filesDir), 0o700); err == nil || errors.Is(err, os.ErrExist) {
			marked, err = s.claim()
		}
	}
	if err != nil || marked {
		return err
	}
	return durable.Write(s.path(formatFile), fmt.Appendln(nil, formatVersion))
}

func lockFolder(path string) (*os.File, error) {
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_DIRECTORY, 0)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

// present returns an error unless the folder is still the one that was locked.
func (s *Store) present() error {
	held, _ := s.folder.Stat()
	if named, _ := os.Stat(s.path(filesDir)); !os.SameFile(held, named) {
		return fmt.Errorf("the data folder has gone: %w", syscall.ENODEV)
	}
	return nil
}
