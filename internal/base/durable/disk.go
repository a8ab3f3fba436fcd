package durable

import (
	"bufio"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"syscall"
)

// Sync makes a file's bytes durable, or a folder's names.
func Sync(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	if err = f.Sync(); errors.Is(err, syscall.EINVAL) { // this file system has no way to
		err = nil
	}
	return errors.Join(err, f.Close())
}

// MkdirAll makes a private folder and its parents.
func MkdirAll(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, os.ErrNotExist) {
		return os.MkdirAll(path, 0o700) // which objects if it is no folder
	}
	parent := filepath.Dir(filepath.Clean(path))
	if err := MkdirAll(parent); err != nil {
		return err
	}
	if err := os.MkdirAll(path, 0o700); err != nil {
		return err
	}
	if err := Sync(parent); err != nil {
		os.Remove(path) // or the next try would take it for durable
		return err
	}
	return nil
}

// Replace is Write for what is too large to hold in memory.
func Replace(path string, write func(io.Writer) error) error {
	f, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	w := bufio.NewWriter(f)
	if err = errors.Join(write(w), w.Flush(), f.Sync(), f.Close()); err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		os.Remove(f.Name())
		return err
	}
	return Sync(filepath.Dir(path))
}

// Passing reports whether err is the storage's fault, and so may pass, rather than
// that of a path or its permissions.
func Passing(err error) bool {
	errno, _ := errors.AsType[syscall.Errno](err)
	return slices.Contains([]syscall.Errno{syscall.ENOSPC, syscall.EDQUOT, syscall.EROFS, syscall.EIO, syscall.ENODEV, syscall.ENXIO}, errno)
}
