package transfer

import (
	"errors"
	"slices"

	"github.com/earshot-mesh/earshot/internal/content"
	"github.com/earshot-mesh/earshot/internal/directory"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

// offer describes to the Policy the transfer of which f is a segment.
func (e *Engine) offer(f *sublayer.Frame, id content.ID, holders []sublayer.RouterID, via meshcache.Via) meshcache.Offer {
	s := &f.Segment
	if !slices.Contains(holders, f.Route[0]) {
		holders = append(slices.Clip(holders), f.Route[0])
	}
	return meshcache.Offer{
		File: id, Size: sizeToKeep(s.Size), Via: via, Route: slices.Clone(f.Route), Holders: holders, Map: e.Map(),
		Counter: int(s.Counter), Popularity: share(s.Popularity), Deficit: int(s.Deficit),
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
	c, err := e.Store.Get(id)
	p := &prospect{held: err == nil, copy: c}
	if errors.Is(err, meshcache.ErrNotHeld) {
		p.shelf, err = e.Store.Shelf(size)
	}
	if err != nil {
		e.Log.Warn("cannot keep a copy", "file", id, "error", err)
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

// admit carries out a decision. It returns nil if no copy is to be kept.
func (e *Engine) admit(o meshcache.Offer, d meshcache.Decision) *meshcache.Fill {
	if d.Promote {
		e.send(o.Route.Reversed(), 0, &message{Verb: verbPromote, File: o.File})
	}
	if d.Class == 0 || !e.evictWithConsent(d.Evict, d.Short) {
		return nil
	}
	fill, err := e.Store.Fill(o.File, o.Size, o.Via, d)
	if err != nil {
		e.Log.Warn("cannot keep a copy", "file", o.File, "error", err)
	}
	return fill
}

// evictWithConsent offers copies to their keepers until enough bytes are free. It
// stops as soon as the rest could not be enough, so that none goes for nothing.
func (e *Engine) evictWithConsent(copies []meshcache.Copy, short int64) bool {
	var left int64
	for _, c := range copies {
		left += c.Bytes
	}
	for _, c := range copies {
		if short <= 0 || left < short {
			break
		}
		left -= c.Bytes
		if !e.Directory.MayEvict(e.ctx, c.ID) {
			e.count(&e.stats.EvictionsRefused, 1)
		} else if err := e.Store.Remove(c.ID); err == nil {
			e.count(&e.stats.EvictionsApproved, 1)
			short -= c.Bytes
		}
	}
	return short <= 0
}

// promote acts on a downloader's word, if this is the relay that took the copy.
func (e *Engine) promote(id content.ID, downloader sublayer.RouterID) (done bool) {
	e.mu.Lock()
	h := e.hearings[transferID{id.Short(), downloader}]
	if done = h != nil && h.took; done {
		e.stats.Promotions++
	}
	// The copy may not have its first chunk yet.
	if in := e.intakes[id.Short()]; done && in != nil {
		in.promoted = true
	}
	e.mu.Unlock()
	if done {
		e.makeDemand(id)
	}
	return done
}

func (e *Engine) makeDemand(id content.ID) {
	e.update(id, func(c *meshcache.Copy) { c.Class = max(c.Class, meshcache.Demand) })
}

// Advised revalues a copy by its keeper's news.
func (e *Engine) Advised(a directory.Advice) {
	c, err := e.Store.Get(a.File)
	if err != nil {
		return // the news has crossed our eviction
	}
	e.mu.Lock()
	worth := e.Policy.Worth(c, meshcache.Standing{Popularity: share(a.Popularity), Hops: min(max(a.Hops, 0), sublayer.MaxHops)})
	e.mu.Unlock()
	e.update(a.File, func(c *meshcache.Copy) { c.Worth = worth })
}

func (e *Engine) update(id content.ID, change func(*meshcache.Copy)) {
	if err := e.Store.Update(id, change); err != nil && !errors.Is(err, meshcache.ErrNotHeld) {
		e.Log.Warn("cannot update a copy", "file", id, "error", err)
	}
}

// put reports whether the copy can take more.
func (e *Engine) put(fill *meshcache.Fill, id content.ID, chunk uint32, b content.Block) bool {
	err := fill.Put(chunk, b)
	if err != nil && !errors.Is(err, meshcache.ErrFull) {
		e.Log.Warn("cannot write a chunk", "file", id, "error", err)
	}
	return err == nil
}
