package gateway

import (
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

// hold keeps a block that has just been read. The caller holds the lock, as do
// those of take, drop and retire.
func (s *source) hold(chunk uint32, b content.Block, passed bool, now time.Time) {
	if s.blocks[chunk] != nil {
		return
	}
	s.blocks[chunk] = &block{Block: b, made: now}
	if s.ahead += len(b); passed {
		s.take(s.blocks[chunk], now)
	}
}

// take moves a block to those that may go, and drops the oldest of them.
func (s *source) take(b *block, now time.Time) {
	if b.taken.IsZero() {
		s.ahead, s.behind = s.ahead-len(b.Block), s.behind+len(b.Block)
	}
	for b.taken = now; s.behind > maxBehind; {
		var owner *source
		var oldest uint32
		for _, other := range s.sources {
			for chunk, b := range other.blocks {
				if !b.taken.IsZero() && (owner == nil || b.taken.Before(owner.blocks[oldest].taken)) {
					owner, oldest = other, chunk
				}
			}
		}
		owner.drop(oldest)
	}
}

func (s *source) drop(chunk uint32) {
	if b := s.blocks[chunk]; b.taken.IsZero() {
		s.ahead -= len(b.Block)
	} else {
		s.behind -= len(b.Block)
	}
	delete(s.blocks, chunk)
}

// retire ends a source. The caller must then withdraw it, without the lock.
func (s *source) retire(why error) {
	s.err = why
	for chunk := range s.blocks {
		s.drop(chunk)
	}
	for _, c := range slices.Clone(s.readers) {
		c.retire()
	}
	delete(s.sources, s.id)
	s.wakeAll()
}

// sweep frees the blocks, cursors and sources that nobody is using.
func (g *Gateway) sweep(now time.Time) {
	var retired []*source
	g.mu.Lock()
	for _, s := range g.sources {
		keepCursor, keepSource := loneCursorFor, sourceFor
		if s.seekable {
			keepCursor = cursorFor
		}
		if s.seekable && s.digests.count < s.chunks {
			keepSource = partialSourceFor
		}
		for chunk, b := range s.blocks {
			wanted := slices.ContainsFunc(s.readers, func(c *cursor) bool { return chunk < c.next && c.next <= chunk+2*readAhead })
			if !b.taken.IsZero() && now.Sub(b.taken) > behindFor || !wanted && now.Sub(b.made) > keepCursor {
				s.drop(chunk)
			}
		}
		for _, c := range slices.Clone(s.readers) {
			if now.Sub(c.used) > keepCursor {
				c.retire()
			}
		}
		if now.Sub(s.used) > keepSource {
			s.retire(errRetired)
			retired = append(retired, s)
		}
	}
	g.mu.Unlock()
	for _, s := range retired {
		s.withdraw()
	}
}

// makeRoom retires the source that has been idle longest, if there is no room for
// another and for its cursor.
func (g *Gateway) makeRoom() {
	g.mu.Lock()
	var idlest *source
	if crowded := g.cursors >= maxCursors; crowded || len(g.sources) >= maxSources {
		for _, s := range g.sources {
			if (!crowded || len(s.readers) > 0) && time.Since(s.used) > 2*sweepEvery && (idlest == nil || s.used.Before(idlest.used)) {
				idlest = s
			}
		}
	}
	if idlest != nil {
		idlest.retire(errRetired)
	}
	g.mu.Unlock()
	if idlest != nil {
		idlest.announce()
	}
}
