package library

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// MaxName is the length of the longest name, in bytes.
const MaxName = 512

// keyPrefix sets names apart from the directory's other keys.
const keyPrefix = "name/"

// ErrBadName means that a text cannot be a name.
var ErrBadName = errors.New("not a valid name")

// CheckName returns an ErrBadName that says why a text is no name, or nil.
func CheckName(name string) error {
	_, err := keyOf(name)
	return err
}

// keyOf returns a name's key in the directory. Spellings that differ only in how
// accents are composed are one name.
func keyOf(name string) (string, error) {
	name = norm.NFC.String(name)
	why := ""
	switch {
	case len(name) > MaxName:
		why = fmt.Sprintf("it is longer than %d bytes", MaxName)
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
		return "", fmt.Errorf("%.80q is %w: %s", name, ErrBadName, why)
	}
	return keyPrefix + name, nil
}
