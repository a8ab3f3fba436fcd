package textfile

import (
	"bytes"
	"io"
	"testing"
	"testing/iotest"
	"unicode/utf8"
)

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"a\r\nb\r", "\ufeffé\n", "\xff\xfea\x00\r\x00\n\x00", "\x00a\xd8\x3d\xde\x00", "caf\xe9"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := Decode(data)
		if !utf8.Valid(text) || bytes.ContainsAny(text, "\r\x00") {
			t.Errorf("%q is not clean", text)
		}
		dripped, dripErr := io.ReadAll(NewReader(iotest.OneByteReader(bytes.NewReader(data))))
		otherText := err == nil && !bytes.Equal(dripped, text)
		if (err == nil) != (dripErr == nil) || otherText {
			t.Errorf("whole, it is %q, %v; byte by byte, %q, %v", text, err, dripped, dripErr)
		}
	})
}
