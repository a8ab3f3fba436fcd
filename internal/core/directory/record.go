package directory

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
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
	// Freed is the record by which a name's last owner gave it up. It proves to a keeper
	// that has forgotten all that that owner's earlier records are out of date.
	Freed Signed `cbor:"8,keyasint,omitempty"`
	// Copies is how many routers are to have a name's file pinned, with -1 for all that have
	// storage. It is 0 if the publisher's copy is enough.
	Copies int `cbor:"9,keyasint,omitempty"`
}

// maxFreed bounds a chain of owners, each of whose records holds the one before.
const maxFreed = 2 << 10

// Follow makes r the next record after old, which is the signer's own or has freed the
// name. With no record before it, old is nil.
func (r *Record) Follow(old Signed, signer ed25519.PublicKey) {
	before, _ := old.Decode() // with no record, this is the zero Record
	r.Version, r.Freed = before.Version+1, before.Freed
	if !before.Signer.Equal(signer) {
		r.Freed = old
	}
	// This is the record that the next owner will hold, so a long chain is cut here.
	if r.Withdrawn && len(r.Freed) > maxFreed {
		r.Freed = nil
	}
}

// freedBy returns the records by which earlier owners gave up r's name, the latest first.
// Their signatures are unchecked.
func (r *Record) freedBy() (chain []opened) {
	for last := r; len(last.Freed) > 0; {
		earlier, err := last.Freed.Decode()
		if err != nil || !earlier.Withdrawn || earlier.Key != r.Key || earlier.Version >= last.Version {
			break
		}
		chain, last = append(chain, opened{earlier, last.Freed}), &earlier
	}
	return chain
}

// provesFreed reports whether r holds the proof that old's signer has given up the name since.
func (r *Record) provesFreed(old *Record) bool {
	return slices.ContainsFunc(r.freedBy(), func(freed opened) bool {
		isOld := old.Withdrawn && freed.Version == old.Version
		since := isOld || freed.Version > old.Version
		return since && freed.Signer.Equal(old.Signer) && freed.signed.validFor(r.Key)
	})
}

// losesTo reports whether r must go when a keeper rules that another record stands. A
// keeper that cannot read Freed may rule for an earlier owner, and is not followed.
func (r *Record) losesTo(standing *Record) bool {
	return !r.Signer.Equal(standing.Signer) && !r.Supersedes(standing)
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
	case r.provesFreed(old):
		return true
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
