package share

import (
	"bytes"
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base32"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
)

// An ID names a file in all its versions. It is the Ed25519 key that signs them,
// and is no secret.
type ID [ed25519.PublicKeySize]byte

// String returns enough of the id to tell files apart in a log.
func (id ID) String() string { return hex.EncodeToString(id[:8]) }

// A Capability lets its bearer read one file, and perhaps write it. Only Text
// reveals it: printing or logging one shows the id.
type Capability struct {
	id   ID
	read *[secretSize]byte
	seed *[secretSize]byte // nil if it cannot write
}

const (
	secretSize = 32
	checkSize  = 4

	writePrefix, readPrefix = "earshot-w1-", "earshot-r1-"
)

var (
	alphabet = base32.NewEncoding("abcdefghijklmnopqrstuvwxyz234567").WithPadding(base32.NoPadding)
	anyText  = regexp.MustCompile(`(?i)(earshot-[rw]\d+-)\w+`)
)

// Errors about capabilities. None repeats what was given.
var (
	ErrCapability = errors.New("this is not a valid capability")
	ErrReadOnly   = errors.New("this capability only reads: give the one that starts with " + writePrefix)
)

// NewCapability returns the write capability of a new file.
func NewCapability() Capability {
	var seed [secretSize]byte
	rand.Read(seed[:])
	return fromSeed(seed)
}

func fromSeed(seed [secretSize]byte) Capability {
	c := Capability{seed: &seed, read: (*[secretSize]byte)(derive(seed[:], "earshot vault read"))}
	c.id = ID(c.signer().Public().(ed25519.PublicKey))
	return c
}

func (c Capability) signer() ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(derive(c.seed[:], "earshot vault sign"))
}

func derive(secret []byte, purpose string) []byte {
	return must(hkdf.Key(sha256.New, secret, nil, purpose, secretSize))
}

// must is for calls that fail only on sizes, which are constant here.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// ParseCapability reads what Text wrote, in any letter case and with any spaces.
func ParseCapability(text string) (Capability, error) {
	text = strings.ToLower(strings.Join(strings.Fields(text), ""))
	prefix, size := writePrefix, secretSize
	switch {
	case strings.HasPrefix(text, prefix):
	case strings.HasPrefix(text, readPrefix):
		prefix, size = readPrefix, len(ID{})+secretSize
	case anyText.FindString(text) == text && text != "":
		return Capability{}, fmt.Errorf("%w: its version is mistyped, or is that of a newer release", ErrCapability)
	default:
		return Capability{}, fmt.Errorf("%w: one starts with %s or %s", ErrCapability, writePrefix, readPrefix)
	}
	if want := len(prefix) + alphabet.EncodedLen(size+checkSize); len(text) != want {
		return Capability{}, fmt.Errorf("%w: it has %d characters, and should have %d", ErrCapability, len(text), want)
	}
	body, err := alphabet.DecodeString(text[len(prefix):])
	if err != nil || len(body) < size || spell(prefix, body[:size]) != text {
		return Capability{}, fmt.Errorf("%w: its checksum does not match, so it is mistyped", ErrCapability)
	}
	if prefix == writePrefix {
		return fromSeed([secretSize]byte(body)), nil
	}
	return Capability{id: ID(body), read: (*[secretSize]byte)(body[len(ID{}):])}, nil
}

func spell(prefix string, body []byte) string {
	check := sha256.Sum256(append([]byte(prefix), body...))
	return prefix + alphabet.EncodeToString(append(bytes.Clone(body), check[:checkSize]...))
}

// Text returns the capability as its bearer keeps it.
func (c Capability) Text() string {
	if c.Writes() {
		return spell(writePrefix, c.seed[:])
	}
	return spell(readPrefix, append(c.id[:], c.read[:]...))
}

// ID returns the id of the file.
func (c Capability) ID() ID { return c.id }

// Writes reports whether c can update and remove the file.
func (c Capability) Writes() bool { return c.seed != nil }

// ReadOnly returns the file's read capability.
func (c Capability) ReadOnly() Capability { return Capability{id: c.id, read: c.read} }

// Format implements fmt.Formatter, so that no verb prints a secret.
func (c Capability) Format(f fmt.State, _ rune) {
	_, _ = io.WriteString(f, "capability for "+c.id.String())
}

// Redact hides the capabilities in a text.
func Redact(text string) string { return anyText.ReplaceAllString(text, "${1}…") }
