package fastsha

import "encoding/binary"

const (
	blockSize = 64
	// offLength is where the last block holds the message's length.
	offLength = blockSize - 8
)

// A state is the eight words that each block of a message changes.
type state [8]uint32

// initial is from FIPS 180-4, section 5.3.3.
var initial = state{0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19}

// A digest cuts a message into blocks for the kernel.
type digest struct {
	state   state
	length  uint64          // of the message so far, in bytes
	pending [blockSize]byte // starts with the bytes that do not yet fill a block
}

func (d *digest) write(p []byte) {
	held := int(d.length % blockSize)
	d.length += uint64(len(p))
	if held > 0 {
		n := copy(d.pending[held:], p)
		if held+n < blockSize {
			return
		}
		compress(&d.state, d.pending[:])
		p = p[n:]
	}
	whole := len(p) &^ (blockSize - 1)
	if whole > 0 {
		compress(&d.state, p[:whole])
	}
	copy(d.pending[:], p[whole:])
}

// finish hashes the rest of the message, and the padding of FIPS 180-4, section 5.1.1.
func (d *digest) finish(parts [][]byte, sum *[Size]byte) { //nolint:unparam // where there is no kernel, compress never returns
	for _, part := range parts {
		d.write(part)
	}
	held := int(d.length % blockSize)
	d.pending[held] = 0x80
	clear(d.pending[held+1:])
	if held >= offLength {
		compress(&d.state, d.pending[:])
		clear(d.pending[:])
	}
	binary.BigEndian.PutUint64(d.pending[offLength:], 8*d.length)
	compress(&d.state, d.pending[:])
	out := sum[:]
	for i, word := range &d.state {
		binary.BigEndian.PutUint32(out[4*i:], word)
	}
}
