package textfile

import (
	"bufio"
	"fmt"
	"io"
	"unicode/utf8"
)

const byteOrderMark = '\uFEFF'

// NewReader returns a reader that cleans r as Decode does, in constant memory.
// It yields the text before a fault, then an error that names the line.
func NewReader(r io.Reader) io.Reader {
	return &reader{src: bufio.NewReader(r), line: 1}
}

type reader struct {
	src    *bufio.Reader
	decode decoder // Chosen at the first Read.
	last   rune    // As stored; 0 before the first character.
	line   int
	out    []byte // Cleaned, and not yet read.
	buf    [1024]byte
	err    error
}

func (r *reader) Read(p []byte) (int, error) {
	for len(r.out) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.err = r.fill()
	}
	n := copy(p, r.out)
	r.out = r.out[n:]
	return n, nil
}

// fill cleans what has arrived, so that a slow pipe is not held up.
func (r *reader) fill() (err error) {
	if r.decode == nil {
		r.decode, err = detect(r.src)
		if err != nil {
			return err
		}
	}
	r.out = r.buf[:0]
	for {
		c, err := r.decode(r.src)
		if why, ok := err.(malformed); ok { //nolint:errorlint // Decoders never wrap it.
			return fmt.Errorf("%w: line %d %w", ErrNotText, r.line, why)
		}
		if err != nil {
			return err
		}

		startsLine := r.last == 0 || r.last == '\n' || r.last == '\r'
		switch {
		case c == 0:
			return fmt.Errorf("%w: line %d has a NUL, as binary files do", ErrNotText, r.line)
		case c == byteOrderMark && startsLine:
			// Files joined with cat have one at the start of each part.
			continue
		case c == '\n' && r.last == '\r':
		case c == '\n', c == '\r':
			r.out = append(r.out, '\n')
			r.line++
		default:
			r.out = utf8.AppendRune(r.out, c)
		}
		r.last = c

		if len(r.out) > len(r.buf)-utf8.UTFMax || r.src.Buffered() == 0 {
			return nil
		}
	}
}
