package share

import (
	"crypto/cipher"
	"fmt"
)

// A Joiner turns one version's stripes back into the file.
type Joiner struct {
	capability Capability
	manifest   *Manifest
	code       Code
	aead       cipher.AEAD
	buf        []byte
}

// NewJoiner returns a Joiner, which must be given stripe 0 first.
func (c Capability) NewJoiner(m *Manifest) *Joiner {
	return &Joiner{capability: c, manifest: m, code: NewCode(m.Scheme)}
}

// Join takes Need checked blocks of a stripe, and returns its part of the file,
// which is valid until the next call.
func (j *Joiner) Join(stripe int64, blocks Stripe) ([]byte, error) {
	values, err := j.code.solve(blocks)
	if err != nil {
		return nil, err
	}
	if stripe == 0 {
		j.aead = j.capability.cipher(values[0][:secretSize])
	}
	j.buf = j.buf[:0]
	for _, piece := range values[:j.manifest.Scheme.Need] {
		j.buf = append(j.buf, piece[secretPart(stripe):]...)
	}
	padded, err := j.aead.Open(j.buf[:0], nonce(stripe), j.buf, nil)
	if err != nil {
		return nil, fmt.Errorf("%w: it names the file, but does not decrypt it", ErrCapability)
	}
	return padded[:j.manifest.bytesIn(stripe)], nil
}
