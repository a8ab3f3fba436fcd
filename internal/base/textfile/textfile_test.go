package textfile_test

import (
	"encoding/binary"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/earshot-mesh/earshot/internal/base/textfile"
)

func wide(order binary.AppendByteOrder, s string) string {
	var b []byte
	for _, u := range utf16.Encode([]rune(s)) {
		b = order.AppendUint16(b, u)
	}
	return string(b)
}

func TestEveryFormReadsTheSame(t *testing.T) {
	for _, want := range []string{"", "k", "a\n\nb\n", strings.Repeat("name = 'Küche 一 📡 \uFFFD'\n", 500)} {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			for _, mark := range []string{"", "\uFEFF"} {
				s := mark + strings.ReplaceAll(want, "\n", end)
				for _, saved := range []string{s, wide(binary.LittleEndian, s), wide(binary.BigEndian, s)} {
					got, err := textfile.Decode([]byte(saved))
					if err != nil || string(got) != want {
						t.Errorf("Decode(%.30q) = %.30q, %v", saved, got, err)
					}
					slow := textfile.NewReader(iotest.OneByteReader(strings.NewReader(saved)))
					if err := iotest.TestReader(slow, []byte(want)); err != nil {
						t.Errorf("NewReader(%.30q): %.200v", saved, err)
					}
				}
			}
		}
	}
}

func TestJoinedFilesLoseBothMarks(t *testing.T) {
	got, err := textfile.Decode([]byte("\uFEFFa\r\n\uFEFFb\r\n"))
	if err != nil || string(got) != "a\nb\n" {
		t.Fatalf("got %q, %v", got, err)
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for saved, want := range map[string]string{
		"ok\r\nK\xfcche":                      "line 2 is binary or in a legacy code page",
		"\x7fELF\x02\x01\x01\x00\x00\x00\x00": "line 1 has a NUL",
		"\xff\xfea\x00b":                      "half a UTF-16 character",
		"\xff\xfe\x3d\xd8":                    "half a UTF-16 character",
		"\xff\xfe\x3d\xd8a\x00":               "half a UTF-16 character",
		"\xff\xfe\x00\x00a\x00\x00\x00":       "UTF-32",
	} {
		_, err := textfile.Decode([]byte(saved))
		if !errors.Is(err, textfile.ErrNotText) || !strings.Contains(err.Error(), want) {
			t.Errorf("Decode(%q): %v, want %q", saved, err, want)
		}
	}
}

func TestReaderPassesErrorsOn(t *testing.T) {
	_, err := io.ReadAll(textfile.NewReader(iotest.ErrReader(io.ErrClosedPipe)))
	if !errors.Is(err, io.ErrClosedPipe) {
		t.Fatalf("got %v", err)
	}
}

func TestReadHoldsToItsLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "key")
	if err := os.WriteFile(path, []byte("abc\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := textfile.Read(path, 5); err != nil || string(got) != "abc\n" {
		t.Errorf("at the limit: %q, %v", got, err)
	}
	if _, err := textfile.Read(path, 4); !errors.Is(err, textfile.ErrTooLarge) || !strings.Contains(err.Error(), path) {
		t.Errorf("over the limit: %v", err)
	}
}
