package transfer

import (
	"errors"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

// admit carries out a decision. It returns nil if no copy is to be kept.
func (e *Engine) admit(o meshcache.Offer, d meshcache.Decision) *meshcache.Fill {
	if d.Promote && o.Route != nil {
		e.send(o.Route.Reversed(), 0, &message{Verb: verbPromote, File: o.File})
	}
	if d.Claim != nil {
		grant, err := e.Directory.Claim(e.ctx, o.File, o.Size, *d.Claim)
		switch {
		case grant != nil:
			d = d.Granted(float64(grant.Worth), grant.Demand)
		case err == nil || d.Claim.Price > 0 || d.Claim.Cost > 0:
			return nil // with no word from the keeper, only what is free is taken
		}
	}
	if d.Class == 0 || !d.Clear(func(c meshcache.Copy) bool { return e.evict(c, d.Bid) }) {
		return nil
	}
	fill, err := e.Store.Fill(o.File, o.Size, o.Via, d)
	if err != nil {
		e.warn("cannot keep a copy", o.File, err)
	}
	select {
	case e.admitted <- o.Size:
	default:
	}
	return fill
}

// evict removes a copy, with its keeper's consent if it needs that.
func (e *Engine) evict(c meshcache.Copy, bid float64) (gone bool) {
	if c.Class == meshcache.Demand {
		var approved bool
		var advice *directory.Advice
		if bid > 0 {
			approved, advice = e.Directory.Outbid(e.ctx, c.ID, bid)
		} else {
			approved = e.Directory.MayEvict(e.ctx, c.ID)
		}
		if advice != nil {
			e.Advised(*advice)
		}
		if !approved {
			e.count(&e.stats.EvictionsRefused)
			return false
		}
		e.count(&e.stats.EvictionsApproved)
	}
	// It may have been pinned since the shelf was looked at.
	now, err := e.Store.Get(c.ID)
	gone = err == nil && !now.Pinned && e.Store.Remove(c.ID) == nil
	if gone {
		e.mu.Lock()
		delete(e.last, c.ID)
		e.mu.Unlock()
	}
	if gone && c.Class == meshcache.Demand {
		e.Directory.Evicted(c.ID)
	}
	return gone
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
	e.revalue(a.File, func(c meshcache.Copy) float64 {
		if delete(e.last, a.File); a.Last && len(e.last) < maxLast {
			e.last[a.File] = true
		}
		return e.Policy.Worth(c, a.Standing())
	})
}

// revalue sets a copy's worth to what a function returns under the lock.
func (e *Engine) revalue(id content.ID, worthOf func(meshcache.Copy) float64) {
	c, err := e.Store.Get(id)
	if err != nil {
		return // it has been evicted meanwhile
	}
	e.mu.Lock()
	worth := worthOf(c)
	e.mu.Unlock()
	if worth != c.Worth {
		e.update(id, func(c *meshcache.Copy) { c.Worth = worth })
	}
}

func (e *Engine) update(id content.ID, change func(*meshcache.Copy)) {
	if err := e.Store.Update(id, change); err != nil && !errors.Is(err, meshcache.ErrNotHeld) {
		e.warn("cannot update a copy", id, err)
	}
}

// put reports whether the copy can take more.
func (e *Engine) put(fill *meshcache.Fill, id content.ID, chunk uint32, b content.Block) bool {
	err := fill.Put(chunk, b)
	if err != nil && !errors.Is(err, meshcache.ErrFull) {
		e.warn("cannot write a chunk", id, err)
	}
	return err == nil
}
