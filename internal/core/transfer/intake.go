package transfer

import (
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

// An intake keeps a copy of a file that is on its way to another router.
type intake struct {
	*Engine
	file content.ID
	wake chan struct{}

	// Guarded by the Engine's lock.
	heard    time.Time
	copy     meshcache.Copy
	promoted bool
}

// takeIn starts an intake if d says so, and reports whether it did. The caller
// holds the lock.
func (e *Engine) takeIn(o meshcache.Offer, d meshcache.Decision) bool {
	if d.Class == 0 || e.intakes[o.File.Short()] != nil || len(e.intakes) >= maxIntakes {
		return false
	}
	in := &intake{Engine: e, file: o.File, wake: make(chan struct{}, 1), heard: time.Now()}
	e.intakes[o.File.Short()] = in
	return e.start(func() {
		if fill := e.admit(o, d); fill != nil {
			if in.listen(fill) {
				in.finish(o)
			}
			fill.Close()
		}
		e.mu.Lock()
		defer e.mu.Unlock()
		delete(e.intakes, o.File.Short())
	})
}

// listen saves what passes. It reports whether the transfer ended before the
// copy was either complete or out of room.
func (in *intake) listen(fill *meshcache.Fill) bool {
	tick := time.NewTicker(repairAfter / 2)
	defer tick.Stop()
	for stale := true; ; stale = false {
		whole, over := in.mend(time.Now())
		for _, p := range whole {
			if b := in.verify(p, in.file); b != nil && !in.put(fill, in.file, p.chunk, b) {
				return false
			}
		}
		if (stale || len(whole) > 0) && in.refresh().Complete {
			return false
		}
		if over {
			return true
		}
		select {
		case <-in.wake:
		case <-tick.C:
		case <-in.ctx.Done():
			return false
		}
	}
}

func (in *intake) refresh() meshcache.Copy {
	c, _ := in.Store.Get(in.file) // with no copy yet, it has no chunks
	in.mu.Lock()
	in.copy = c
	promote := in.promoted && c.Class == meshcache.Optional
	in.mu.Unlock()
	if promote {
		in.makeDemand(in.file)
	}
	return c
}

// mend asks next door for the gaps in pieces that have gone by. It returns those
// that are ready to save, and whether the transfer is over.
func (in *intake) mend(now time.Time) (whole []*piece, over bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	gaps := map[sublayer.RouterID][]need{}
	for id, p := range in.pieces.all {
		switch {
		case id.file != in.file.Short() || p.saved || in.copy.Has(id.chunk):
		case p.whole():
			p.saved, p.lent = true, true
			whole = append(whole, p)
		case !p.pinned && len(gaps[p.from]) < maxNeeds:
			if n, due := p.gaps(now); due {
				gaps[p.from] = append(gaps[p.from], n)
			}
		}
	}
	for neighbour, needs := range gaps {
		in.askForGaps(neighbour, in.file, needs)
	}
	return whole, now.Sub(in.heard) > transferEnds
}

func (e *Engine) askForGaps(neighbour sublayer.RouterID, id content.ID, needs []need) {
	e.send(sublayer.Route{e.self, neighbour}, 0, &message{Verb: verbWant, File: id, Needs: needs, Repair: true})
}

// finish fetches the rest of a copy that is mostly there. One that is not stays
// partial: the airtime would be a download's, with no client to show for it.
func (in *intake) finish(o meshcache.Offer) {
	c := in.refresh()
	if c.Class == 0 || c.Size == content.UnknownSize || 4*c.Chunks() < 3*content.Chunks(c.Size) {
		return
	}
	info, _ := in.Directory.Describe(in.ctx, in.file) // failing that, the provider will do
	info.Size, info.Deficit = c.Size, 0
	_ = in.fetch(in.file, lead{info: info, fallback: o.Route[0]}) // failing that, it stays partial
	in.refresh()
}

// fetch downloads what the store lacks of a file, for no client.
func (e *Engine) fetch(id content.ID, l lead) error {
	r := e.newReader(e.ctx, id, l.info.Size, &l)
	defer r.Close()
	held, _ := e.Store.Get(id)                                        // with no copy, it has no chunks
	for chunk := uint32(0); chunk < content.Chunks(r.size); chunk++ { //nolint:intrange // a block may tell the size
		if held.Has(chunk) {
			continue
		}
		b, err := r.block(chunk)
		if err != nil {
			return err
		}
		r.size = b.FileSize(chunk)
	}
	return nil
}
