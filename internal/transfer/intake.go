package transfer

import (
	"math/bits"
	"time"

	"github.com/earshot-mesh/earshot/internal/content"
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
		case p.needsRepair(now) && len(gaps[p.from]) < maxNeeds:
			p.repairs, p.heard = p.repairs+1, now
			gaps[p.from] = append(gaps[p.from], need{Chunk: id.chunk, Have: p.have})
		}
	}
	for neighbour, needs := range gaps {
		in.send(sublayer.Route{in.self, neighbour}, 0, &message{Verb: verbWant, File: in.file, Needs: needs, Repair: true})
	}
	return whole, now.Sub(in.heard) > transferEnds
}

func (p *piece) needsRepair(now time.Time) bool {
	if p.pinned || p.count == 0 || p.repairs >= repairTries {
		return false
	}
	// Segments go in order, so one of the last few shows that the chunk has passed.
	if passed := bits.Len64(p.have)+2 >= int(p.count); passed && p.repairs == 0 {
		return now.Sub(p.heard) >= repairAfter
	}
	return now.Sub(p.heard) >= repairBlind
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
	r := in.newReader(in.ctx, in.file, c.Size, &lead{info, o.Route[0]})
	defer r.Close()
	for chunk := range content.Chunks(c.Size) {
		if c.Has(chunk) {
			continue
		}
		if _, err := r.block(chunk); err != nil {
			return
		}
	}
	in.refresh()
}
