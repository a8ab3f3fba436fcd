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

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/durable"
	"github.com/earshot-mesh/earshot/internal/base/filelock"
	"github.com/earshot-mesh/earshot/meshcache/internal/catalog"
)

// formatVersion covers all of the folder. It stands in the format file, and again
// in the catalog.
const formatVersion = catalog.Version

// What the folder holds.
const (
	formatFile  = "format"
	catalogFile = "catalog.db"
	journalFile = "journal"
	probeFile   = "probe"
	filesDir    = "files"
	incomingDir = "incoming"
)

// A folder is where a Store lies. Its caller holds the writing lock, except for
// path and diskRoom.
type folder struct {
	dir    string
	locked *os.File // the folder of extents, or nil if that could not be made yet
}

func (f *folder) path(name string) string { return filepath.Join(f.dir, name) }

// lock locks the folder, unless it is a newer release's, and reports whether its
// format file is right. It writes nothing, so a folder that it refuses is untouched.
func (f *folder) lock() (marked bool, err error) {
	mark := f.readMark()
	if err := f.refuseNewer(mark); err != nil {
		return false, err
	}
	if f.locked == nil {
		f.locked, err = openLocked(f.path(filesDir))
		if errors.Is(err, filelock.ErrLocked) {
			return false, fmt.Errorf("%w %s; stop it, or give this one another folder", ErrInUse, f.dir)
		} else if err != nil && !errors.Is(err, os.ErrNotExist) {
			return false, err
		}
	}
	return mark == formatVersion, f.refuseNewer(catalog.StoredVersion(f.path(catalogFile)))
}

// readMark returns the number in the format file, or 0 if that is missing or
// damaged. The catalog repeats it for such a case.
func (f *folder) readMark() int {
	file, err := os.Open(f.path(formatFile))
	if err != nil {
		return 0
	}
	defer file.Close()
	text, _ := io.ReadAll(io.LimitReader(file, 16))
	mark, _ := strconv.Atoi(string(bytes.TrimSpace(text)))
	return mark
}

func (f *folder) refuseNewer(version int) error {
	if version <= formatVersion {
		return nil
	}
	return fmt.Errorf("%s has format %d, from a newer Earshot; this one reads up to format %d: upgrade it, or give it another folder",
		f.dir, version, formatVersion)
}

func openLocked(dir string) (*os.File, error) {
	file, err := os.OpenFile(dir, os.O_RDONLY|syscall.O_DIRECTORY, 0)
	if err != nil {
		return nil, err
	}
	if err := filelock.Try(file); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// lockExisting is lock for a folder that must already be a Store's.
func (f *folder) lockExisting() error {
	if _, err := f.lock(); err != nil {
		return err
	}
	if _, err := os.Stat(f.path(catalogFile)); f.locked == nil && err != nil {
		return fmt.Errorf("%s is no data folder: it has neither %s nor %s", f.dir, catalogFile, filesDir)
	}
	return nil
}

// prepare locks the folder, and makes what it lacks. It never makes the folder
// itself, whose disk may be away.
func (f *folder) prepare() error {
	if f.locked != nil && f.present() != nil {
		f.locked.Close()
		f.locked = nil
	}
	marked, err := f.lock()
	if err == nil && f.locked == nil {
		err = os.Mkdir(f.path(filesDir), 0o700)
		if err == nil || errors.Is(err, os.ErrExist) {
			marked, err = f.lock()
		}
	}
	if err != nil || marked {
		return err
	}
	return durable.Write(f.path(formatFile), fmt.Appendln(nil, formatVersion))
}

// present returns an error unless the folder is still the one that was locked.
func (f *folder) present() error {
	held, _ := f.locked.Stat() // either error makes the two differ
	if named, _ := os.Stat(f.path(filesDir)); !os.SameFile(held, named) {
		return fmt.Errorf("the data folder has gone: %w", syscall.ENODEV)
	}
	return nil
}

// diskRoom returns the size of the folder's disk, and how much of it is free.
func (f *folder) diskRoom() (total, free int64, err error) {
	var fs syscall.Statfs_t
	if err := syscall.Statfs(f.dir, &fs); err != nil {
		return 0, 0, &os.PathError{Op: "statfs", Path: f.dir, Err: err}
	}
	blockSize := int64(fs.Bsize) //nolint:unconvert // it is narrower on 32 bits
	total, free = int64(fs.Blocks)*blockSize, int64(fs.Bavail)*blockSize
	if total == 0 { // this file system does not tell
		free = content.MaxSize
	}
	return total, free, nil
}

// probe finds out whether the disk takes a chunk, by writing one.
func (f *folder) probe() error {
	path := f.path(probeFile)
	defer os.Remove(path)
	if err := os.WriteFile(path, make([]byte, BufferSize), 0o600); err != nil {
		return err
	}
	return durable.Sync(path)
}

func (f *folder) unlock() error {
	if f.locked == nil {
		return nil
	}
	return f.locked.Close()
}
