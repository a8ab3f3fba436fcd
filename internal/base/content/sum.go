package content

import (
	"math/bits"
	"slices"

	"golang.org/x/mod/sumdb/tlog"
)

// A Sum works out the id that the bytes written to it would be published under.
// Unlike a Tree it makes no proofs, and so needs no scratch space. The zero value
// is ready.
type Sum struct {
	size    int64
	pending []byte      // the last chunk, which may yet grow
	peaks   []tlog.Hash // of the whole subtrees before it, the largest first
}

// Write never fails.
func (s *Sum) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		if len(s.pending) == ChunkSize {
			merged := bits.TrailingZeros64(uint64(s.size / ChunkSize))
			keep := len(s.peaks) - merged
			s.peaks, s.pending = append(s.peaks[:keep], s.fold(s.peaks[keep:])), s.pending[:0]
		}
		n := min(len(rest), ChunkSize-len(s.pending))
		s.pending, rest, s.size = append(s.pending, rest[:n]...), rest[n:], s.size+int64(n)
	}
	return len(p), nil
}

// ID returns the id of what has been written.
func (s *Sum) ID() ID {
	root := s.fold(s.peaks)
	return treeID(s.size, root[:])
}

// fold returns the root of the tree of these peaks and the pending chunk.
func (s *Sum) fold(peaks []tlog.Hash) tlog.Hash {
	hash := leafHash(s.pending)
	for _, peak := range slices.Backward(peaks) {
		hash = tlog.NodeHash(peak, hash)
	}
	return hash
}
