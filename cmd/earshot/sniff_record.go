package main

import (
	"io"
	"os"
)

// A recordFile is created at the first write, so that a capture that fails to
// start leaves an older file whole.
type recordFile struct {
	path string
	file *os.File
}

func (r *recordFile) Write(b []byte) (n int, err error) {
	if r.file == nil {
		r.file, err = os.Create(r.path)
		if err != nil {
			return 0, err
		}
	}
	return r.file.Write(b)
}

func (r *recordFile) Close() error {
	if r.file == nil {
		return nil
	}
	return r.file.Close()
}

// is reports whether in reads the same file, under any name.
func (r *recordFile) is(in io.Reader) bool {
	f, ok := in.(*os.File)
	if !ok {
		return false
	}
	read, readErr := f.Stat()
	written, writtenErr := os.Stat(r.path)
	return readErr == nil && writtenErr == nil && os.SameFile(read, written)
}
