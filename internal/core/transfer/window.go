package transfer

import (
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

// A window is the chunks that a reader needs soon.
type window struct {
	next, end uint32
	// unreadable is set if the disk has failed the reader.
	unreadable bool
}

func (d *download) wanted(chunk uint32) bool {
	for _, w := range d.windows {
		if w.next <= chunk && chunk < w.end {
			return true
		}
	}
	return false
}

func (d *download) pin(chunk uint32) *slot {
	s := d.slots[chunk]
	if s == nil {
		s = &slot{piece: d.pieces.pin(pieceID{d.file.Short(), chunk})}
		d.slots[chunk] = s
	}
	return s
}

// release forgets a chunk, and that it was asked for.
func (d *download) release(chunk uint32, now time.Time) {
	d.pieces.unpin(d.slots[chunk].piece, now)
	delete(d.slots, chunk)
	d.settle(chunk)
}

func (d *download) settle(chunk uint32) {
	if l := d.laneOf(chunk); l != nil {
		l.asked = slices.DeleteFunc(l.asked, func(c uint32) bool { return c == chunk })
	}
}

// plan lets go of what the readers have passed. It returns the chunks to ask for,
// the most pressing first, and whether any is awaited at all.
func (d *download) plan(now time.Time) (unasked []uint32, waiting bool) {
	chunks := content.Chunks(d.size)
	for chunk, s := range d.slots {
		// A whole piece is let go only once accept has seen it.
		if chunk >= chunks || !d.wanted(chunk) && (s.ready || !s.whole() && !s.drawing && d.laneOf(chunk) == nil) {
			d.release(chunk, now)
		}
	}
	for ahead := range uint32(readAhead) {
		for _, w := range d.windows {
			chunk := w.next + ahead
			s := d.slots[chunk]
			if chunk >= min(w.end, chunks) || s != nil && (s.ready || s.err != nil) || s == nil && d.held.Has(chunk) && !w.unreadable {
				continue
			}
			waiting = true
			if p := d.pieces.all[pieceID{d.file.Short(), chunk}]; p != nil && p.whole() {
				d.pin(chunk)
				signal(d.wake)
			} else if (s == nil || !s.drawing) && d.laneOf(chunk) == nil && !slices.Contains(unasked, chunk) && (ahead == 0 || d.pieces.pinned+len(unasked) < maxPinned) {
				unasked = append(unasked, chunk)
			}
		}
	}
	return unasked, waiting
}

// accept verifies the pieces that have become whole, and saves them. Saving comes
// before asking for more, so a slow disk slows the download and fills no memory.
func (d *download) accept() {
	var whole []*slot
	d.mu.Lock()
	for _, s := range d.slots {
		if !s.ready && s.whole() {
			s.lent = true
			whole = append(whole, s)
		}
	}
	d.mu.Unlock()

	for _, s := range whole {
		b := d.verify(s.piece, d.file)
		if b != nil {
			d.save(s.chunk, b)
		}
		d.judge(s, b, time.Now())
	}
}

// judge credits a provider with a block, or blames it if that is nil.
func (d *download) judge(s *slot, b content.Block, now time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	l := d.laneOf(s.chunk)
	if b == nil {
		d.spoilt++
		// The provider before this one may have had a few more on their way.
		if d.release(s.chunk, now); l != nil && (s.from == l.neighbour() || d.spoilt > readAhead) {
			l.failed = true
			d.Trust.Corrupt(l.route[max(l.route.Hops()-s.hops, 0):])
		}
		return
	}
	if l != nil {
		delete(d.strikes, l.provider())
		d.Trust.Delivered(l.route[max(l.route.Hops()-s.hops, 0):])
		l.delivered(now)
	}
	if size := b.FileSize(s.chunk); size != content.UnknownSize {
		d.size = size
	}
	s.ready, d.progress, d.direct = true, now, max(d.direct-1, 0)
	d.absent, d.spoilt = absence{}, 0
	d.settle(s.chunk)
	if s.hops > 0 {
		d.stats.ChunksFetched++
		d.stats.ChunkHops += uint64(s.hops)
	}
}
