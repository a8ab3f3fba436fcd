package content

import (
	"fmt"
	"io"
	"slices"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/earshot-mesh/earshot/internal/base/fastsha"
)

// After its header, a tree's proof has the root and the chunk's path to it, as
// in RFC 6962.
const (
	offRoot = proofHeader
	offPath = offRoot + tlog.HashSize
)

func treeID(size int64, root []byte) ID {
	return fastsha.Sum(be.AppendUint64([]byte("earshot tree"), uint64(size)), root)
}

// leafHash is tlog.RecordHash, at a third of its cost on a router.
func leafHash(chunk []byte) tlog.Hash { return fastsha.Sum([]byte{0}, chunk) }

func (b Block) inTree(index uint32) bool {
	var path tlog.RecordProof
	for hash := range slices.Chunk(b.Proof()[offPath:], tlog.HashSize) {
		path = append(path, tlog.Hash(hash))
	}
	chunks, root := int64(Chunks(b.declaredSize())), tlog.Hash(b[offRoot:offPath])
	return tlog.CheckRecord(path, chunks, root, int64(index), leafHash(b.Data())) == nil
}

// Scratch is where a Tree keeps its hashes, which take a thousandth of the file.
type Scratch interface {
	io.ReaderAt
	io.WriterAt
}

// A Tree works out a file's id and proofs from its chunks.
type Tree struct {
	scratch Scratch
	chunks  int64
	size    int64
	root    tlog.Hash
}

// NewTree returns a Tree that has no chunks yet.
func NewTree(scratch Scratch) *Tree { return &Tree{scratch: scratch} }

// Add takes the next chunk.
func (t *Tree) Add(chunk []byte) error {
	t.size += int64(len(chunk))
	if t.size > MaxSize {
		return fmt.Errorf("the file is larger than %d GiB", MaxSize>>30)
	}
	hashes, err := tlog.StoredHashesForRecordHash(t.chunks, leafHash(chunk), tlog.HashReaderFunc(t.read))
	if err != nil {
		return err
	}
	at := tlog.StoredHashIndex(0, t.chunks)
	for i, hash := range hashes {
		if _, err := t.scratch.WriteAt(hash[:], (at+int64(i))*tlog.HashSize); err != nil {
			return err
		}
	}
	t.chunks++
	return nil
}

// Finish returns the id of the chunks added, of which there must be some.
func (t *Tree) Finish() (id ID, err error) {
	t.root, err = tlog.TreeHash(t.chunks, tlog.HashReaderFunc(t.read))
	return treeID(t.size, t.root[:]), err
}

// Proof returns a chunk's proof, after Finish.
func (t *Tree) Proof(index uint32) ([]byte, error) {
	path, err := tlog.ProveRecord(t.chunks, int64(index), tlog.HashReaderFunc(t.read))
	proof := append(appendProofHeader(nil, formTree, offPath+len(path)*tlog.HashSize, t.size), t.root[:]...)
	for _, hash := range path {
		proof = append(proof, hash[:]...)
	}
	return proof, err
}

func (t *Tree) read(indexes []int64) ([]tlog.Hash, error) {
	hashes := make([]tlog.Hash, len(indexes))
	for i, at := range indexes {
		if _, err := t.scratch.ReadAt(hashes[i][:], at*tlog.HashSize); err != nil {
			return nil, err
		}
	}
	return hashes, nil
}
