package identity

import (
	"crypto/ed25519"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/earshot-mesh/earshot/internal/base/durable"
	"github.com/earshot-mesh/earshot/internal/base/textfile"
)

// A secret is a file, and the word that belongs in it.
type secret struct{ path, word string }

// Save writes the files that Load could not, if there are any. It is not safe for
// concurrent use.
func (i Identity) Save() error {
	for len(*i.unsaved) > 0 {
		s := (*i.unsaved)[0]
		if err := s.write(); err != nil {
			return fmt.Errorf("write %s: %w", s.path, err)
		}
		*i.unsaved = (*i.unsaved)[1:]
	}
	return nil
}

// write sets aside any other word that the file has, since a person may be able to
// recover a key from it. A file that cannot be read as text is simply replaced.
func (s secret) write() error {
	if err := durable.MkdirAll(filepath.Dir(s.path)); err != nil {
		return err
	}
	if old, _ := ReadSecret(s.path); old != "" && old != s.word {
		if err := os.Rename(s.path, s.path+".old"); err != nil {
			return err
		}
	}
	return durable.Write(s.path, []byte(s.word+"\n"))
}

// ReadSecret returns the one word in a file.
func ReadSecret(path string) (string, error) {
	text, err := textfile.Read(path, maxSecret)
	return strings.TrimSpace(string(text)), err
}

// read returns no word for a file that is missing, or is not text.
func read(dir, name string) (secret, error) {
	path := filepath.Join(dir, name)
	word, err := ReadSecret(path)
	if _, unreadable := errors.AsType[*fs.PathError](err); unreadable && !errors.Is(err, os.ErrNotExist) {
		return secret{path: path}, err
	}
	return secret{path, strings.Trim(word, "\x00")}, nil
}

// seed returns the word if it is a key.
func (s secret) seed() string {
	if raw, err := hex.DecodeString(s.word); err != nil || len(raw) != ed25519.SeedSize {
		return ""
	}
	return strings.ToLower(s.word)
}

func randomWord() string {
	random := make([]byte, ed25519.SeedSize)
	rand.Read(random)
	return hex.EncodeToString(random)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
