package transfer

import (
	"errors"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

// offer describes to the Policy the transfer of which f is a segment.
func (e *Engine) offer(f *sublayer.Frame, b brief, via meshcache.Via) meshcache.Offer {
	s := &f.Segment
	if !b.web && len(b.holders) == 0 {
		b.holders = []sublayer.RouterID{f.Route[0]}
	}
	return meshcache.Offer{
		File: b.file, Size: sizeToKeep(s.Size), Via: via, Route: slices.Clone(f.Route), Map: e.Map(),
		Counter: int(s.Counter), Popularity: share(s.Popularity), Deficit: int(s.Deficit),
		Holders: b.holders, Web: b.web, Chosen: b.chosen,
	}
}

// offerOf describes a file that this router would fetch, by its keeper's word.
func (e *Engine) offerOf(id content.ID, info directory.Info) meshcache.Offer {
	return meshcache.Offer{
		File: id, Size: sizeToKeep(info.Size), Via: meshcache.Requested, Map: e.Map(),
		Popularity: share(info.Popularity), Deficit: info.Deficit, Holders: Complete(info.Holders), Web: info.Web,
	}
}

// sizeToKeep takes a file of unknown size for one chunk. Its copy grows for as
// long as it outbids others.
func sizeToKeep(size int64) int64 {
	if size <= 0 {
		return content.ChunkSize
	}
	return size
}

// share forces another router's figure to be one.
func share(p float32) float64 {
	if !(p > 0) {
		return 0
	}
	return min(float64(p), 1)
}

// A prospect is the part of a decision that takes the disk.
type prospect struct {
	held  bool
	copy  meshcache.Copy
	shelf meshcache.Shelf
}

// survey returns nil if there is nothing to decide.
func (e *Engine) survey(id content.ID, size int64) *prospect {
	if e.blocked(id) {
		return nil
	}
	c, err := e.Store.Get(id)
	p := &prospect{held: err == nil, copy: c}
	if errors.Is(err, meshcache.ErrNotHeld) {
		p.shelf, err = e.Store.Shelf(size)
	}
	if err != nil {
		e.warn("cannot keep a copy", id, err)
	}
	if err != nil || c.Complete {
		return nil
	}
	return p
}

// decide needs the lock. A partial copy has been decided on, and simply resumes.
func (e *Engine) decide(o meshcache.Offer, p *prospect) meshcache.Decision {
	switch {
	case p == nil:
		return meshcache.Decision{}
	case p.held:
		return meshcache.Decision{Class: p.copy.Class, Worth: p.copy.Worth, Outbids: p.copy.Worth}
	}
	return e.Policy.Decide(o, p.shelf)
}

func (e *Engine) consider(o meshcache.Offer) meshcache.Decision {
	p := e.survey(o.File, o.Size)
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.decide(o, p)
}
