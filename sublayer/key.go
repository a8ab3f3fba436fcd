package sublayer

import (
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"unicode"
)

const (
	keySize = 32
	// maxSecrets bounds the work that a stranger's frame causes.
	maxSecrets = 3
)

// A Key is the secret that all routers of a mesh share. While it is being
// changed it has further secrets: the first makes tags, and all are accepted.
type Key struct {
	// Behind two pointers, so that no formatting verb prints the bytes.
	secrets *[]*[keySize]byte
}

// NewKey returns a random key.
func NewKey() Key {
	secret := new([keySize]byte)
	rand.Read(secret[:])
	return Key{&[]*[keySize]byte{secret}}
}

// ParseKey reads what Text returned, in either case and with any spaces. A #
// starts a comment, which ends with its line. Its errors quote nothing.
func ParseKey(text string) (Key, error) {
	var secrets []*[keySize]byte
	digits := ""
	for line := range strings.Lines(text) {
		line, _, _ = strings.Cut(line, "#")
		for word := range strings.FieldsFuncSeq(line, separatesKeys) {
			digits += word
			if len(digits) != 2*keySize {
				continue
			}
			secret, err := hex.DecodeString(digits)
			if err != nil {
				return Key{}, errors.New("a mesh key has only the digits 0-9 and a-f")
			}
			secrets, digits = append(secrets, (*[keySize]byte)(secret)), ""
		}
	}
	switch {
	case len(secrets) == 0:
		return Key{}, fmt.Errorf("a mesh key is %d hexadecimal digits, but this has %d characters", 2*keySize, len(digits))
	case digits != "":
		return Key{}, fmt.Errorf("a mesh key is %d hexadecimal digits, but key %d has %d characters", 2*keySize, len(secrets)+1, len(digits))
	case len(secrets) > maxSecrets:
		return Key{}, fmt.Errorf("these are %d mesh keys, and at most %d can be in use", len(secrets), maxSecrets)
	}
	return Key{&secrets}, nil
}

// separatesKeys includes the marks that joining files, or pasting, leaves behind.
func separatesKeys(r rune) bool {
	return unicode.IsSpace(r) || strings.ContainsRune(",\ufeff\u200b\x1a", r)
}

// Text reveals the key, with a line for each secret.
func (k Key) Text() string {
	var lines []string
	for _, secret := range *k.secrets {
		lines = append(lines, hex.EncodeToString(secret[:]))
	}
	return strings.Join(lines, "\n")
}

// Signed reports whether datagram is a frame with a tag made by k.
func (k Key) Signed(datagram []byte) bool {
	var f Frame
	return f.Parse(datagram) == nil && newTagger(k).valid(datagram)
}
