package content

import (
	"crypto/sha256"
	"errors"
)

const (
	// MaxProof is the size of the longest proof.
	MaxProof = 1000
	// MaxBlock is the size of the largest Block.
	MaxBlock = MaxProof + ChunkSize

	// A proof starts with its form, its own length and the file's size.
	formTree, formStream = 1, 2
	proofHeader          = 1 + 2 + 8
)

// The reasons for which a block is refused.
var (
	ErrMalformed = errors.New("the chunk's proof is malformed")
	ErrCorrupt   = errors.New("the chunk does not match its proof")
)

// A Block is a chunk as it travels and is stored: its proof, then its bytes.
type Block []byte

func appendProofHeader(b []byte, form byte, length int, size int64) []byte {
	return be.AppendUint64(be.AppendUint16(append(b, form), uint16(length)), uint64(size))
}

// Proof returns the start of a well-formed block.
func (b Block) Proof() []byte { return b[:be.Uint16(b[1:])] }

// Data returns the rest: the chunk's bytes.
func (b Block) Data() []byte { return b[len(b.Proof()):] }

func (b Block) declaredSize() int64 { return int64(be.Uint64(b[3:])) }

// FileSize returns the size of the file of which b is the verified chunk index.
// Of a stream that began without a size, only the last chunk tells it.
func (b Block) FileSize(index uint32) int64 {
	if b[0] == formStream && b[offLast] == 1 {
		return int64(index)*ChunkSize + int64(len(b.Data()))
	}
	return b.declaredSize()
}

// Claims returns the file to which b says it belongs. It needs only b's proof,
// and says nothing about the chunk's bytes.
func (b Block) Claims() (ID, error) {
	if len(b) < proofHeader {
		return ID{}, ErrMalformed
	}
	length, size := int(be.Uint16(b[1:])), b.declaredSize()
	switch {
	case length > min(len(b), MaxProof) || size < UnknownSize || size > MaxSize:
	case b[0] == formTree && size >= 0 && length >= offPath && (length-offPath)%sha256.Size == 0:
		return treeID(size, b[offRoot:offPath]), nil
	case b[0] == formStream && length == streamProof && b[offLast] <= 1:
		return streamID(b[:offLast]), nil
	}
	return ID{}, ErrMalformed
}

// Verify checks that b is the chunk index of the file id.
func (b Block) Verify(id ID, index uint32) error {
	named, err := b.Claims()
	if err != nil {
		return err
	}
	size, length := b.declaredSize(), len(b.Data())
	switch {
	case named != id || index >= Chunks(size) || length > ChunkSize:
	case size != UnknownSize && length != chunkLength(size, index):
	case b[0] == formTree && b.inTree(index), b[0] == formStream && b.signed(index):
		return nil
	}
	return ErrCorrupt
}

// FromWeb reports whether a well-formed block is of a stream, and not of a file
// that someone published.
func (b Block) FromWeb() bool { return b[0] == formStream }
