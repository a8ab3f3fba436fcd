// Package names says which texts can name a published file, and turns them into the
// keys of their records.
package names

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// MaxLength is the length of the longest name, in bytes.
const MaxLength = 512

// KeyPrefix sets names apart from the directory's other keys.
const KeyPrefix = "name/"

// ErrInvalid means that a text cannot be a name.
var ErrInvalid = errors.New("not a valid name")

// Check returns an ErrInvalid that says why a text is no name, or nil.
func Check(name string) error {
	_, err := Key(name)
	return err
}

// Key returns a name's key in the directory. Spellings that differ only in how
// accents are composed are one name.
func Key(name string) (string, error) {
	name = norm.NFC.String(name)
	why := ""
	switch {
	case len(name) > MaxLength:
		why = fmt.Sprintf("it is longer than %d bytes", MaxLength)
	case !utf8.ValidString(name):
		why = "it is not UTF-8"
	case strings.ContainsFunc(name, unicode.IsControl):
		why = "it has a control character"
	}
	for part := range strings.SplitSeq(name, "/") {
		if part == "" || part == "." || part == ".." {
			why = `it has a part that is empty, "." or ".."`
		}
	}
	if why != "" {
		return "", fmt.Errorf("%.80q is %w: %s", name, ErrInvalid, why)
	}
	return KeyPrefix + name, nil
}

// FromKey returns the name that has a key, and false if the key is of another kind.
func FromKey(key string) (string, bool) {
	if name, ok := strings.CutPrefix(key, KeyPrefix); ok {
		return name, true
	}
	return "", false
}
