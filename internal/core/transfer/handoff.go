package transfer

import (
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/meshcache"
)

// guardLastCopies hands the mesh's last copy of a file to a neighbour with room,
// as soon as it is next to be evicted. By the time that a newcomer's chunks are
// passing, it would be too late.
func (e *Engine) guardLastCopies() {
	size := int64(content.ChunkSize)
	for {
		select {
		case <-e.ctx.Done():
			return
		case size = <-e.admitted:
		case <-time.After(e.Period):
		}
		shelf, err := e.Store.Shelf(size)
		e.mu.Lock()
		c, endangered := Endangered(shelf, e.last)
		delete(e.last, c.ID) // the neighbours are asked once
		e.mu.Unlock()
		if endangered && err == nil {
			e.handOff(c)
		}
	}
}

func (e *Engine) handOff(c meshcache.Copy) {
	info := directory.Info{Size: c.Size, Holders: []directory.Holder{{Router: e.self}}}
	for _, l := range e.Map().Links(e.self) {
		if e.askToAdopt(e.ctx, l.To, adoption{File: c.ID, Info: info, HandOff: true, Worth: float32(c.Worth)}) {
			e.count(&e.stats.HandOffs)
			return
		}
	}
}

// Endangered returns one of the mesh's last copies, if the next newcomer would
// evict it.
func Endangered(s meshcache.Shelf, last map[content.ID]bool) (meshcache.Copy, bool) {
	short := s.Short
	for _, c := range s.Copies {
		if short <= 0 {
			break
		}
		if last[c.ID] && c.Complete {
			return c, true
		}
		short -= c.Bytes
	}
	return meshcache.Copy{}, false
}
