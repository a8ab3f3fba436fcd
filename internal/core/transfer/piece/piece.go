// Package piece cuts blocks into segments, and puts them together again.
//
// Every router that hears a block's segments collects them in a piece, in its one
// Table. The same piece then serves a client that is waiting, a copy that the policy
// chose to keep, and a neighbour that missed a segment.
package piece

import (
	"cmp"
	"crypto/subtle"
	"math/bits"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/sublayer"
)

// bufferSize holds the most segments that a block can have, of either size.
const bufferSize = (content.MaxBlock/sublayer.LongBody + 1) * sublayer.LongBody

// An ID names a chunk, by the short id of its file that segments carry.
type ID struct {
	File  uint64
	Chunk uint32
}

// An Arrival describes the latest segment of a piece.
type Arrival struct {
	At   time.Time
	From sublayer.RouterID // its transmitter
	// Left is how many of the chunk's segments come after it.
	Left              uint8
	Overheard, Repair bool
}

// Ends reports whether nothing more of an overheard chunk will come unasked.
func (a Arrival) Ends() bool { return a.Overheard && !a.Repair && a.Left == 0 }

// A State is how far a piece has come. The zero State is of one not yet begun.
type State struct {
	// Have has a bit for each segment, and Long says which size they have.
	Have        uint64
	Long, Whole bool
	// Reserved is set while a download needs the piece.
	Reserved bool
	// Hops is how far its latest new segment travelled.
	Hops   int
	Latest Arrival
}

// A piece is a block in memory. The Table's lock guards it, but once it is whole
// its buffer never changes.
type piece struct {
	state  State
	buf    []byte
	length int
	count  uint8     // of segments; 0 until the first has come
	used   time.Time // when it was begun or last added to
	// shared is set once buf has been given out, so that it cannot be used again.
	shared bool

	verify sync.Once
	file   *content.ID // to which its proof ties it, if any
}

// add reports whether the piece has become whole, or its gaps can be asked for.
func (p *piece) add(f *sublayer.Frame, overheard bool, now time.Time) (news bool) {
	s, state := &f.Segment, &p.state
	if state.Whole || s.Count > Segments(content.MaxBlock, s.Stride()) {
		return false
	}
	if s.Count != p.count || s.Long != state.Long {
		// A chunk may come in segments of both sizes. Those addressed to us win,
		// since the link will deliver all of them.
		if p.count != 0 && overheard {
			return false
		}
		p.count, p.length, state.Long, state.Have = s.Count, 0, s.Long, 0
	}
	p.used = now
	state.Latest = Arrival{At: now, From: f.Transmitter(), Left: s.Count - 1 - s.Index, Overheard: overheard, Repair: s.Repair}

	// A plain segment is a mix of one. A mix is of use if we lack just one of it.
	mix := cmp.Or(s.Mix, 1<<s.Index)
	if missing := mix &^ state.Have; bits.OnesCount64(missing) == 1 {
		if p.buf == nil {
			p.buf = make([]byte, bufferSize)
		}
		at := bits.TrailingZeros64(missing) * s.Stride()
		gained := p.buf[at : at+copy(p.buf[at:], f.Body)]
		xorSegments(gained, p.buf, mix&state.Have)
		p.length = max(p.length, at+len(gained))
		state.Have |= mix
		state.Hops, state.Whole = f.Hop+1, bits.OnesCount64(state.Have) == int(p.count)
	}
	return state.Whole || state.Latest.Ends()
}

// Segments is the number into which a block is cut.
func Segments(length, stride int) uint8 { return uint8((length + stride - 1) / stride) }

// Cut makes f the frame for a set of a block's segments, which has a bit for each.
// If there are several, their XOR is made in scratch.
func Cut(f *sublayer.Frame, block []byte, set uint64, scratch []byte) {
	s := &f.Segment
	s.Index, s.Mix = uint8(bits.TrailingZeros64(set)), 0
	f.Body = block[int(s.Index)*s.Stride():]
	f.Body = f.Body[:min(len(f.Body), s.Stride())]
	if rest := set & (set - 1); rest != 0 {
		f.Body, s.Mix = append(scratch[:0], f.Body...), set
		xorSegments(f.Body, block, rest)
	}
}

// xorSegments XORs a set of a block's segments into dst. All are of full length.
func xorSegments(dst, block []byte, set uint64) {
	for ; set != 0; set &= set - 1 {
		subtle.XORBytes(dst, dst, block[bits.TrailingZeros64(set)*len(dst):])
	}
}
