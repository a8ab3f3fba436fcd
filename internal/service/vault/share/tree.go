package share

import (
	"fmt"

	"golang.org/x/mod/sumdb/tlog"
)

// A Tree works out a share's Merkle tree, as in RFC 6962, in constant memory.
type Tree struct {
	blocks int64
	// newest has the last hash of each level, which is all that growing needs.
	newest [32]tlog.Hash
}

// Blocks returns the number of blocks added.
func (t *Tree) Blocks() int64 { return t.blocks }

// Add takes the next block, and returns the hashes that it completes, in the
// order of tlog.StoredHashIndex.
func (t *Tree) Add(block []byte) []tlog.Hash {
	hashes := must(tlog.StoredHashes(t.blocks, block, tlog.HashReaderFunc(t.read)))
	copy(t.newest[:], hashes)
	t.blocks++
	return hashes
}

// Root returns the root of the blocks added.
func (t *Tree) Root() tlog.Hash { return must(tlog.TreeHash(t.blocks, tlog.HashReaderFunc(t.read))) }

func (t *Tree) read(indexes []int64) ([]tlog.Hash, error) {
	hashes := make([]tlog.Hash, len(indexes))
	for i, at := range indexes {
		level, _ := tlog.SplitStoredHashIndex(at)
		hashes[i] = t.newest[level]
	}
	return hashes, nil
}

// A Block is a block of a share, with its path to the share's root.
type Block struct {
	Data []byte           `cbor:"1,keyasint"`
	Path tlog.RecordProof `cbor:"2,keyasint,omitempty"`
}

// Check returns an error unless b is that block of that share.
func (m *Manifest) Check(index int, stripe int64, b Block) error {
	if index < 0 || index >= len(m.Roots) ||
		tlog.CheckRecord(b.Path, m.Stripes(), m.Roots[index], stripe, tlog.RecordHash(b.Data)) != nil || len(b.Data) != m.BlockSize(stripe) {
		return fmt.Errorf("block %d of share %d does not match the manifest", stripe, index+1)
	}
	return nil
}
