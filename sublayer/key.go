package sublayer

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"strings"
	"sync"
)

const keySize = 32

// A Key is the secret that all routers of a mesh share.
type Key struct {
	// A pointer, so that no formatting verb prints the bytes.
	secret *[keySize]byte
}

// NewKey returns a random key.
func NewKey() Key {
	k := Key{new([keySize]byte)}
	rand.Read(k.secret[:])
	return k
}

// ParseKey reads what Text returned, in either case and with any spaces.
func ParseKey(text string) (Key, error) {
	digits := strings.Join(strings.Fields(text), "")
	if len(digits) != 2*keySize {
		return Key{}, fmt.Errorf("a mesh key is %d hexadecimal digits, but this has %d characters", 2*keySize, len(digits))
	}
	k := Key{new([keySize]byte)}
	if _, err := hex.Decode(k.secret[:], []byte(digits)); err != nil {
		return Key{}, errors.New("a mesh key has only the digits 0-9 and a-f")
	}
	return k, nil
}

// Text reveals the key, in the form that ParseKey reads.
func (k Key) Text() string { return hex.EncodeToString(k.secret[:]) }

// Signed reports whether datagram is a frame with a tag made by k.
func (k Key) Signed(datagram []byte) bool {
	var f Frame
	return f.Parse(datagram) == nil && newTagger(k).valid(datagram)
}

// A tagger makes and checks tags without allocating.
type tagger struct {
	mu      sync.Mutex
	mac     hash.Hash
	scratch [sha256.Size]byte
}

func newTagger(k Key) *tagger { return &tagger{mac: hmac.New(sha256.New, k.secret[:])} }

func (t *tagger) sign(frame []byte) {
	t.mu.Lock()
	defer t.mu.Unlock()
	copy(frame[len(frame)-tagSize:], t.tag(frame))
}

func (t *tagger) valid(frame []byte) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return hmac.Equal(frame[len(frame)-tagSize:], t.tag(frame))
}

// tag skips a segment's bytes: the chunk's proof covers them, and a relay then
// hashes a twentieth as much.
func (t *tagger) tag(frame []byte) []byte {
	covered := len(frame) - tagSize
	if Kind(frame[offKind]) == KindData {
		covered = bodyOffset(frame)
	}
	t.mac.Reset()
	t.mac.Write(frame[:covered])
	t.mac.Write(be.AppendUint16(t.scratch[:0], uint16(len(frame))))
	return t.mac.Sum(t.scratch[:0])[:tagSize]
}
