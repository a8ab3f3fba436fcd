package textfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"unicode/utf16"
	"unicode/utf8"
)

// A decoder reads one character.
type decoder func(*bufio.Reader) (rune, error)

// malformed says what is wrong with a line.
type malformed string

func (m malformed) Error() string { return string(m) }

// sampleSize is how many bytes detect looks at when there is no mark.
const sampleSize = 512

// detect picks the decoder for src, and consumes nothing.
func detect(src *bufio.Reader) (decoder, error) {
	head, err := src.Peek(sampleSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}

	// UTF-8 text has no zero bytes, while UTF-16 has one in every ASCII
	// character, line ends included. Their side gives the byte order.
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		return nil, fmt.Errorf("%w: it is UTF-32; save it as UTF-8", ErrNotText)
	case bytes.HasPrefix(head, []byte("\xff\xfe")):
		return utf16Decoder(binary.LittleEndian), nil
	case bytes.HasPrefix(head, []byte("\xfe\xff")):
		return utf16Decoder(binary.BigEndian), nil
	case mostlyASCII(zeros[1], zeros[0], len(head)):
		return utf16Decoder(binary.LittleEndian), nil
	case mostlyASCII(zeros[0], zeros[1], len(head)):
		return utf16Decoder(binary.BigEndian), nil
	}
	return decodeUTF8, nil
}

// mostlyASCII reports whether size bytes, with so many zeros on the high and
// low sides, look like UTF-16. A quarter of the characters must be ASCII, so
// that the stray zeros of a binary file do not pass.
func mostlyASCII(high, low, size int) bool {
	return high > 4*low && 4*high >= size/2
}

func decodeUTF8(src *bufio.Reader) (rune, error) {
	c, size, err := src.ReadRune()
	if c == utf8.RuneError && size == 1 {
		return 0, malformed("is binary or in a legacy code page; save the file as UTF-8")
	}
	return c, err
}

func utf16Decoder(order binary.ByteOrder) decoder {
	const broken = malformed("has half a UTF-16 character")

	unit := func(src *bufio.Reader) (rune, error) {
		b, err := src.Peek(2)
		if len(b) == 1 && errors.Is(err, io.EOF) {
			return 0, broken
		}
		if err != nil {
			return 0, err
		}
		c := rune(order.Uint16(b))
		_, err = src.Discard(2)
		return c, err
	}
	return func(src *bufio.Reader) (rune, error) {
		first, err := unit(src)
		if err != nil || !utf16.IsSurrogate(first) {
			return first, err
		}
		second, err := unit(src)
		if err != nil && !errors.Is(err, io.EOF) {
			return 0, err
		}
		if c := utf16.DecodeRune(first, second); c != utf8.RuneError {
			return c, nil
		}
		return 0, broken
	}
}
