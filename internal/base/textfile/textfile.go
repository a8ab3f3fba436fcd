// Package textfile reads text as people save it.
//
// UTF-8 and UTF-16 of either byte order, with or without a byte-order mark,
// and with LF, CRLF or CR line ends, all come out as UTF-8 with LF and no
// mark. A legacy code page cannot be told from its bytes, so it is refused
// rather than guessed.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
)

var (
	// ErrTooLarge means that a file is over the limit given to Read.
	ErrTooLarge = errors.New("file too large")
	// ErrNotText means that the input is binary, or in an encoding other than
	// UTF-8 and UTF-16.
	ErrNotText = errors.New("not UTF-8 or UTF-16 text")
)

// Decode returns data as clean UTF-8.
func Decode(data []byte) ([]byte, error) {
	text, err := io.ReadAll(NewReader(bytes.NewReader(data)))
	if err != nil {
		return nil, err
	}
	return text, nil
}

// Read returns the file at path as clean UTF-8. The file, as stored, may have
// at most limit bytes. Every error names the path.
func Read(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()

	// Pipes and devices have no size to ask for, so try for one byte more.
	data, err := io.ReadAll(io.LimitReader(f, limit))
	if err != nil {
		return nil, err
	}
	if n, _ := f.Read(make([]byte, 1)); n > 0 {
		return nil, fmt.Errorf("%s: %w: the limit is %d bytes", path, ErrTooLarge, limit)
	}

	text, err := Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}
