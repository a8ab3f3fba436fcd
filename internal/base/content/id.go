// Package content names files, and proves that a chunk belongs to one.
//
// Each chunk travels with its own proof, so a router that overhears one chunk
// can check it, and no hash list is fetched before the first byte. A published
// file's proof is a path in a Merkle tree. A web file is sent before its last
// byte is known, so its proof is the signature of the gateway that its id names.
package content

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
)

// Limits of the format.
const (
	// ChunkSize is the size of every chunk but a file's last.
	ChunkSize = 64 << 10
	// MaxSize is the size of the largest file.
	MaxSize int64 = 128 << 30
	// MaxChunks is how many chunks that is.
	MaxChunks = uint32(MaxSize / ChunkSize)
	// UnknownSize stands for the size of a stream that has not ended.
	UnknownSize = -1
)

var be = binary.BigEndian

// An ID names one immutable file.
type ID [sha256.Size]byte

// ParseID reads what String returned, in either case.
func ParseID(text string) (ID, error) {
	var id ID
	if len(text) == hex.EncodedLen(len(id)) {
		if _, err := hex.Decode(id[:], []byte(text)); err == nil {
			return id, nil
		}
	}
	return ID{}, fmt.Errorf("%.80q is not a file id, which is 64 hexadecimal digits", text)
}

func (id ID) String() string { return hex.EncodeToString(id[:]) }

// MarshalText implements encoding.TextMarshaler.
func (id ID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (id *ID) UnmarshalText(text []byte) (err error) {
	*id, err = ParseID(string(text))
	return err
}

// Short is the part of the id that a segment's header carries.
func (id ID) Short() uint64 { return be.Uint64(id[:]) }

// Position is the file's place on the directory's ring.
func (id ID) Position() uint32 { return be.Uint32(id[:]) }

// Chunks is the number of chunks in a file. An empty file has one, so that it
// too has a proof, and a file of unknown size may have any number.
func Chunks(size int64) uint32 {
	if size == UnknownSize {
		return MaxChunks
	}
	return uint32(max((size+ChunkSize-1)/ChunkSize, 1))
}

// chunkLength is the size of one chunk of a file.
func chunkLength(size int64, index uint32) int {
	return int(min(size-int64(index)*ChunkSize, ChunkSize))
}
