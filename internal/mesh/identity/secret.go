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
	for ; len(*i.unsaved) > 0; *i.unsaved = (*i.unsaved)[1:] {
		s := (*i.unsaved)[0]
		err := durable.MkdirAll(filepath.Dir(s.path))
		if old, _ := ReadSecret(s.path); err == nil && old != "" && old != s.word {
			err = os.Rename(s.path, s.path+".old") // a person may yet make something of it
		}
		if err == nil {
			err = durable.Write(s.path, []byte(s.word+"\n"))
		}
		if err != nil {
			return fmt.Errorf("write %s: %w", s.path, err)
		}
	}
	return nil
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
