package share

import (
	"cmp"
	"crypto/ed25519"
	"errors"
	"fmt"
	"math/rand/v2"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Limits.
const (
	// MaxShares is the most distinct shares of a file.
	MaxShares = 20
	// MaxSize is the size of the largest file.
	MaxSize int64 = 64 << 30
	// MaxManifest is the size of the largest Signed.
	MaxManifest = 2048
)

const (
	format         = 1
	signingContext = "earshot vault manifest"
)

// ErrScheme means that the numbers of shares make no sense.
var ErrScheme = errors.New("impossible numbers of shares")

// A Scheme says that any Need of Shares shares rebuild a file.
type Scheme struct {
	Need   int `cbor:"1,keyasint"`
	Shares int `cbor:"2,keyasint"`
}

// Check returns an ErrScheme, or nil.
func (s Scheme) Check() error {
	switch {
	case s.Need < 1 || s.Shares < 1 || s.Shares > MaxShares:
		return fmt.Errorf("%w: need and shares go from 1 to %d, and are %d and %d", ErrScheme, MaxShares, s.Need, s.Shares)
	case s.Need > s.Shares:
		return fmt.Errorf("%w: a file cannot need %d shares when it has only %d", ErrScheme, s.Need, s.Shares)
	}
	return nil
}

// A Version names one of a file's versions. Its upper half counts them from 1. Its lower
// half is random, and names a line: versions that one router wrote, each after the last.
type Version uint64

// Next returns a version after v, which starts a line.
func (v Version) Next() Version { return Version(v.Number()+1)<<32 | Version(rand.Uint32()) }

// Number returns the count that users see.
func (v Version) Number() uint32 { return uint32(v >> 32) }

// A Manifest describes one version of a file. It is no secret.
type Manifest struct {
	Format  int         `cbor:"1,keyasint"`
	File    ID          `cbor:"2,keyasint"`
	Version Version     `cbor:"3,keyasint,omitempty"`
	Scheme  Scheme      `cbor:"4,keyasint"`
	Size    int64       `cbor:"5,keyasint,omitempty"`
	Roots   []tlog.Hash `cbor:"6,keyasint,omitempty"`
	// Home is the router through which the version was written.
	Home sublayer.RouterID `cbor:"7,keyasint,omitempty"`
	// Removed makes it a tombstone, which has no shares and ends the file for good.
	Removed bool `cbor:"8,keyasint,omitempty"`
	History

	// Signed is what the rest was read from.
	Signed Signed `cbor:"-"`
}

// Signed is a Manifest as it travels and is stored: a signature, then the body.
// It is passed on as it came, so fields of a later release survive.
type Signed []byte

func (c Capability) sign(m Manifest) *Manifest {
	m.Format, m.File = format, c.id
	body := cbor.Encode(m)
	m.Signed = append(ed25519.Sign(c.signer(), append([]byte(signingContext), body...)), body...)
	return &m
}

// Tombstone returns the manifest that removes the file, with every version of it.
func (c Capability) Tombstone() (*Manifest, error) {
	if !c.Writes() {
		return nil, ErrReadOnly
	}
	return c.sign(Manifest{Removed: true}), nil
}

// Open checks that s is a manifest of the file, and returns it.
func (s Signed) Open(file ID) (*Manifest, error) {
	m, err := s.Decode()
	if err != nil {
		return nil, err
	}
	if m.File != file || !ed25519.Verify(file[:], append([]byte(signingContext), s[ed25519.SignatureSize:]...), s[:ed25519.SignatureSize]) {
		return nil, fmt.Errorf("a manifest of %v has a false signature", file)
	}
	return m, nil
}

// Decode is Open for a manifest whose signature this router has checked before.
func (s Signed) Decode() (*Manifest, error) {
	if len(s) < ed25519.SignatureSize || len(s) > MaxManifest {
		return nil, fmt.Errorf("a manifest has %d to %d bytes, not %d", ed25519.SignatureSize, MaxManifest, len(s))
	}
	m := &Manifest{Signed: s}
	if err := cbor.Decode(s[ed25519.SignatureSize:], m); err != nil {
		return nil, err
	}
	var err error
	switch {
	case m.Format != format:
		err = fmt.Errorf("the file has format %d, and this release reads only %d: upgrade the router", m.Format, format)
	case m.Removed:
		return &Manifest{Format: format, File: m.File, Removed: true, History: m.History, Signed: s}, nil
	case m.Size < 0 || m.Size > MaxSize || len(m.Roots) != m.Scheme.Shares || m.Version.Number() == 0:
		err = errors.New("the manifest has an impossible size, version or list of shares")
	}
	if err = cmp.Or(err, m.Scheme.Check()); err != nil {
		return nil, err
	}
	return m, nil
}
