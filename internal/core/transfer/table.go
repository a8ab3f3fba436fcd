package transfer

import (
	"maps"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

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
