package transfer

import (
	"cmp"
	"maps"
	"math/bits"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/content"
	"github.com/earshot-mesh/earshot/sublayer"
)

// segments is the number into which a block is cut.
func segments(length, stride int) uint8 { return uint8((length + stride - 1) / stride) }

// pieceSize holds the most segments that a block can have, of either size.
const pieceSize = (content.MaxBlock/sublayer.LongBody + 1) * sublayer.LongBody

type pieceID struct {
	file  uint64
	chunk uint32
}

// A piece is a block in memory, being put together from segments. Once whole it
// never changes, and may be read without the Engine's lock.
type piece struct {
	pieceID
	buf    []byte
	length int
	count  uint8 // of segments; 0 until the first has come
	long   bool
	have   uint64 // a bit for each

	heard time.Time
	from  sublayer.RouterID // who transmitted the latest segment
	due   time.Time         // for asking about gaps; zero if none are expected
	hops  int               // how far that had come

	pinned  bool // a download wants it
	lent    bool // someone may be reading buf, so it cannot be used again
	saved   bool
	repairs int

	check  sync.Once
	proved *content.ID // the file to which it belongs, if any
}

func (p *piece) whole() bool { return p.count > 0 && bits.OnesCount64(p.have) == int(p.count) }

// add reports whether the segment made p whole.
func (p *piece) add(f *sublayer.Frame, overheard bool, now time.Time) bool {
	s := &f.Segment
	if p.whole() || s.Count > segments(content.MaxBlock, s.Stride()) {
		return false
	}
	if s.Count != p.count || s.Long != p.long {
		// The same chunk may come cut both ways. What is addressed to us will all come.
		if p.count != 0 && overheard {
			return false
		}
		p.count, p.long, p.have, p.length = s.Count, s.Long, 0, 0
	}
	p.heard, p.from = now, f.Transmitter()
	p.expectMore(s, overheard)

	// A plain segment is a mix of one.
	mix := cmp.Or(s.Mix, 1<<s.Index)
	if bits.OnesCount64(mix&^p.have) != 1 {
		return false
	}
	if p.buf == nil {
		p.buf = make([]byte, pieceSize)
	}
	at := bits.TrailingZeros64(mix&^p.have) * s.Stride()
	gained := p.buf[at : at+copy(p.buf[at:], f.Body)]
	xorSegments(gained, p.buf, mix&p.have)
	p.length, p.have, p.hops = max(p.length, at+len(gained)), p.have|mix, f.Hop+1
	return p.whole()
}

// expectMore sets when p's gaps are to be asked for, if s is the last we hear.
func (p *piece) expectMore(s *sublayer.Segment, overheard bool) {
	switch left := s.Count - 1 - s.Index; {
	case !overheard && !s.Repair:
		p.due = time.Time{} // the link repairs what is addressed to us
	case left == 0 && !s.Repair:
		p.due = p.heard
	case overheard && (left <= 3 || s.Repair):
		p.due = p.heard.Add(repairAfter)
	default:
		p.due = p.heard.Add(repairBlind)
	}
}

// gaps returns what to ask for, if it is time to.
func (p *piece) gaps(now time.Time) (n need, due bool) {
	if p.due.IsZero() || now.Before(p.due) || p.whole() || p.repairs >= repairTries {
		return n, false
	}
	p.repairs, p.due = p.repairs+1, now.Add(repairBlind)
	return p.need(), true
}

func (p *piece) need() need { return need{Chunk: p.chunk, Have: p.have, Long: p.long} }

// A pieceTable holds the pieces in memory. The Engine's lock guards it.
type pieceTable struct {
	all    map[pieceID]*piece
	pinned int
}

// open returns a piece that no download need have asked for, or nil if all the
// room for those is taken by pieces that are still arriving.
func (t *pieceTable) open(id pieceID, now time.Time) *piece {
	if p := t.all[id]; p != nil {
		return p
	}
	var buf []byte
	for len(t.all)-t.pinned >= maxLoose {
		oldest := t.oldest(now)
		if oldest == nil {
			return nil
		}
		if delete(t.all, oldest.pieceID); !oldest.lent {
			buf = oldest.buf // so a relay allocates nothing
		}
	}
	t.all[id] = &piece{pieceID: id, buf: buf, heard: now}
	return t.all[id]
}

func (t *pieceTable) oldest(now time.Time) (oldest *piece) {
	for _, p := range t.all {
		if !p.pinned && (p.whole() || now.Sub(p.heard) > repairBlind) && (oldest == nil || p.heard.Before(oldest.heard)) {
			oldest = p
		}
	}
	return oldest
}

func (t *pieceTable) pin(id pieceID) *piece {
	p := t.all[id]
	if p == nil {
		p = &piece{pieceID: id}
		t.all[id] = p
	}
	if !p.pinned {
		p.pinned = true
		t.pinned++
	}
	return p
}

// unpin leaves p for others to use, if there is room.
func (t *pieceTable) unpin(p *piece, now time.Time) {
	if !p.pinned {
		return
	}
	p.pinned = false
	t.pinned--
	if len(t.all)-t.pinned > maxLoose {
		t.drop(t.oldest(now))
	}
}

func (t *pieceTable) drop(p *piece) {
	if p == nil || t.all[p.pieceID] != p {
		return
	}
	if p.pinned {
		p.pinned = false
		t.pinned--
	}
	delete(t.all, p.pieceID)
}

func (t *pieceTable) expire(now time.Time) {
	maps.DeleteFunc(t.all, func(_ pieceID, p *piece) bool { return !p.pinned && now.Sub(p.heard) > looseFor })
}

// verify returns the block of a whole piece that has been lent. If it is not of
// that file, verify discards it and returns nil.
func (e *Engine) verify(p *piece, id content.ID) content.Block {
	b := content.Block(p.buf[:p.length])
	p.check.Do(func() {
		if b.Verify(id, p.chunk) == nil {
			p.proved = &id
		} else {
			e.count(&e.stats.ChunksCorrupt)
		}
	})
	if p.proved != nil && *p.proved == id {
		return b
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.pieces.drop(p)
	return nil
}

// recall returns a verified block from memory, or nil.
func (e *Engine) recall(id content.ID, chunk uint32) content.Block {
	e.mu.Lock()
	p := e.pieces.all[pieceID{id.Short(), chunk}]
	whole := p != nil && p.whole()
	if whole {
		p.lent = true
	}
	e.mu.Unlock()
	if !whole {
		return nil
	}
	return e.verify(p, id)
}
