package directory

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/internal/base/content"
)

// MaxRecord is the size of the largest record, encoded.
const MaxRecord = 16 << 10

// WebPrefix starts the keys of URLs. They have no owner, and may be forgotten.
const WebPrefix = "url/"

// A Record points a key, such as a name, at a file.
type Record struct {
	Key  string     `cbor:"1,keyasint"`
	File content.ID `cbor:"2,keyasint"`
	Size int64      `cbor:"3,keyasint"`
	// Version rises with each record that one signer makes for the key.
	Version uint64 `cbor:"4,keyasint"`
	// Withdrawn records point at nothing, and free the key for anyone.
	Withdrawn bool              `cbor:"5,keyasint,omitempty"`
	Signer    ed25519.PublicKey `cbor:"6,keyasint"`
	// Web is the response of which a URL's file is the body.
	Web cbor.Raw `cbor:"7,keyasint,omitempty"`
}

func (r *Record) isWeb() bool { return strings.HasPrefix(r.Key, WebPrefix) }

// Supersedes reports whether r should take old's place. A name belongs to its
// first signer until that signer withdraws it, and a URL to whoever came last.
func (r *Record) Supersedes(old *Record) bool {
	switch {
	case r.isWeb():
		// Versions wrap, so that no record can be the last for good.
		if ahead := int64(r.Version - old.Version); ahead != 0 {
			return ahead > 0
		}
		return bytes.Compare(r.Signer, old.Signer) > 0
	case r.Signer.Equal(old.Signer):
		return r.Version > old.Version
	}
	return old.Withdrawn && !r.Withdrawn && r.Version > old.Version
}

// Signed is a Record as it travels and is stored. It is passed on as it came, so
// fields of a later release survive.
type Signed []byte

const signingContext = "earshot record"

// Sign sets r's Signer, and returns r with its signature.
func (r *Record) Sign(key ed25519.PrivateKey) Signed {
	r.Signer = key.Public().(ed25519.PublicKey)
	body := cbor.Encode(r)
	return append(ed25519.Sign(key, append([]byte(signingContext), body...)), body...)
}

// Open checks s and returns its Record.
func (s Signed) Open() (Record, error) {
	r, err := s.Decode()
	if err != nil {
		return Record{}, err
	}
	signature, body := s[:ed25519.SignatureSize], s[ed25519.SignatureSize:]
	if !ed25519.Verify(r.Signer, append([]byte(signingContext), body...), signature) {
		return Record{}, fmt.Errorf("the record for %.80q has a false signature", r.Key)
	}
	return r, nil
}

// validFor reports whether s is a record for a key, and its signature holds.
func (s Signed) validFor(key string) bool {
	r, err := s.Open()
	return err == nil && r.Key == key
}

// Decode is Open for a record whose signature this router has checked before.
func (s Signed) Decode() (r Record, err error) {
	if len(s) < ed25519.SignatureSize || len(s) > MaxRecord {
		return r, fmt.Errorf("a record has between %d and %d bytes, not %d", ed25519.SignatureSize, MaxRecord, len(s))
	}
	if err := cbor.Decode(s[ed25519.SignatureSize:], &r); err != nil {
		return Record{}, err
	}
	if len(r.Signer) != ed25519.PublicKeySize || r.Key == "" || !possibleSize(r.Size) {
		return Record{}, errors.New("the record lacks a key or a signer, or has an impossible size")
	}
	return r, nil
}

// Position is a key's place on the ring.
func Position(key string) uint32 {
	sum := sha256.Sum256([]byte(key))
	return binary.BigEndian.Uint32(sum[:])
}
