// Package fastsha is SHA-256 and HMAC-SHA256 for the processors of small routers.
//
// The standard library has no assembly for 32-bit MIPS or ARM, where hashing is most
// of what a transfer costs. This package has, and gives the same values. On every
// other processor it calls the standard library.
package fastsha

import (
	"crypto/hmac"
	"crypto/sha256"
	"hash"
)

const (
	// Size is the size of a hash.
	Size = sha256.Size
	// KeySize is the size of a MAC's key.
	KeySize = 32
)

// Sum returns the SHA-256 of the parts, joined. The assembly cannot be preempted, so
// a part should be no larger than about a chunk.
func Sum(parts ...[]byte) (sum [Size]byte) {
	if !haveKernel {
		h := sha256.New()
		for _, part := range parts {
			h.Write(part)
		}
		h.Sum(sum[:0])
		return sum
	}
	d := digest{state: initial}
	d.finish(parts, &sum)
	return sum
}

// A MAC makes HMAC-SHA256 values under one key, without allocating. It is not safe
// for concurrent use.
type MAC struct {
	// The states after the two blocks that depend on the key alone.
	inner, outer state
	// These are kept between calls, since on MIPS Go clears and copies arrays of bytes
	// one byte at a time.
	digest digest
	sum    [Size]byte

	standard hash.Hash // used where there is no kernel
}

// NewMAC returns the MAC of a key.
func NewMAC(key *[KeySize]byte) *MAC {
	if !haveKernel {
		return &MAC{standard: hmac.New(sha256.New, key[:])}
	}
	return &MAC{inner: afterKey(key, 0x36), outer: afterKey(key, 0x5c)}
}

// afterKey hashes the key's block, with one of the two pads of RFC 2104.
func afterKey(key *[KeySize]byte, pad byte) state {
	var block [blockSize]byte
	copy(block[:], key[:])
	for i := range block {
		block[i] ^= pad
	}
	s := initial
	compress(&s, block[:])
	return s
}

// Sum returns the HMAC of the parts, joined. It is valid until the next call.
func (m *MAC) Sum(parts ...[]byte) []byte {
	if !haveKernel {
		m.standard.Reset()
		for _, part := range parts {
			m.standard.Write(part)
		}
		return m.standard.Sum(m.sum[:0])
	}
	d := &m.digest
	d.state, d.length = m.inner, blockSize
	d.finish(parts, &m.sum)
	d.state, d.length = m.outer, blockSize
	d.finish([][]byte{m.sum[:]}, &m.sum)
	return m.sum[:]
}
