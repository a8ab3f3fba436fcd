package share

import "golang.org/x/crypto/chacha20poly1305"

// BlockSize is the size of every block of a share but the last.
const BlockSize = 16 << 10

const tagSize = chacha20poly1305.Overhead

// secretPart returns how many bytes of each block of a stripe come before ciphertext.
// A share starts with its part of the secret, so rebuilding the share restores that too.
func secretPart(stripe int64) int {
	if stripe == 0 {
		return secretSize
	}
	return 0
}

// capacity returns the most bytes of a file that a stripe takes.
func (s Scheme) capacity(stripe int64) int { return s.Need*(BlockSize-secretPart(stripe)) - tagSize }

// blockSize returns the size of the blocks of a stripe with n bytes of a file.
func (s Scheme) blockSize(stripe int64, n int) int {
	return secretPart(stripe) + (n+tagSize+s.Need-1)/s.Need
}

// ShareSize returns the bytes in each share of a file.
func (s Scheme) ShareSize(size int64) int64 {
	m := Manifest{Scheme: s, Size: size}
	last := m.Stripes() - 1
	return last*BlockSize + int64(m.BlockSize(last))
}

// Stripes returns the number of blocks in each share. An empty file has one.
func (m *Manifest) Stripes() int64 {
	rest, each := max(m.Size-int64(m.Scheme.capacity(0)), 0), int64(m.Scheme.capacity(1))
	return 1 + (rest+each-1)/each
}

// BlockSize returns the size of a stripe's blocks.
func (m *Manifest) BlockSize(stripe int64) int { return m.Scheme.blockSize(stripe, m.bytesIn(stripe)) }

func (m *Manifest) bytesIn(stripe int64) int {
	rest := m.Size
	if stripe > 0 {
		rest -= int64(m.Scheme.capacity(0)) + (stripe-1)*int64(m.Scheme.capacity(1))
	}
	return int(min(rest, int64(m.Scheme.capacity(stripe))))
}
