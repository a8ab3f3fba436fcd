package directory

import (
	"context"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// bequeathEvery is the most often that heirs are told, however short the period.
	bequeathEvery = 30 * time.Second
	// An heir is told of a count once it is worth a message, and again when it has
	// grown by this ratio. It fades its own copy.
	worthTelling, notableGrowth = 1.5, 1.5
	// weightsEach fits a call.
	weightsEach = 512
)

// A will hands a keeper's request counts to whoever may follow it, so that a file
// does not look cold when its keeper dies or the ring changes.
type will struct {
	*Directory
	last   *Ring // on which the counts were placed
	told   map[content.ID]bequest
	toldAt time.Time
}

// A bequest is what a key's second winner knows of its count.
type bequest struct {
	heir   Member
	weight float32
}

func (w *will) step(ctx context.Context, now time.Time) {
	w.mu.Lock()
	m, ring := w.viewLocked()
	out := map[sublayer.RouterID][]Weight{}
	if ring != w.last {
		w.handOver(ring, m.Self(), out)
	}
	if w.last = ring; now.Sub(w.toldAt) >= max(bequeathEvery, w.Period) {
		w.toldAt = now
		w.bequeath(ring, m.Self(), out)
	}
	w.mu.Unlock()

	var g errgroup.Group
	g.SetLimit(atOnce)
	for to, all := range out {
		g.Go(func() error {
			for some := range slices.Chunk(all, weightsEach) {
				if _, err := call(ctx, w.Directory, inheritCall, to, some); err != nil {
					return err
				}
			}
			return nil
		})
	}
	if err := g.Wait(); err != nil {
		w.told = nil // so all are told again
		w.Log.Debug("a winner missed its request counts", "error", err)
	}
}

// handOver sends a count to its new keeper, if this router was the best winner
// left to know it. That may be an heir, when a new head takes a dead one's key.
func (w *will) handOver(ring *Ring, self sublayer.RouterID, out map[sublayer.RouterID][]Weight) {
	for id, e := range w.ledger.entries {
		keeper, was := ring.Winners(id.Position(), 1)[0], w.last.Winners(id.Position(), 2)
		if len(was) > 1 && was[0].ID != self && !slices.Contains(ring.members, was[0]) {
			was = was[1:]
		}
		if was[0].ID == self && keeper.ID != self && e.weight >= faint {
			out[keeper.ID] = append(out[keeper.ID], Weight{File: id, Weight: float32(e.weight)})
		}
	}
}

// bequeath sends each key's second winner the counts that have grown notably.
func (w *will) bequeath(ring *Ring, self sublayer.RouterID, out map[sublayer.RouterID][]Weight) {
	told := w.told
	w.told = map[content.ID]bequest{}
	for _, count := range w.ledger.Weights(ring, self) {
		winners := ring.Winners(count.File.Position(), 2)
		if len(winners) < 2 || count.Weight < worthTelling {
			continue
		}
		b := told[count.File]
		if b.heir != winners[1] || count.Weight >= notableGrowth*b.weight {
			b = bequest{winners[1], count.Weight}
			out[b.heir.ID] = append(out[b.heir.ID], count)
		}
		w.told[count.File] = bequest{b.heir, min(b.weight, count.Weight)}
	}
}

// onInherit charges the caller for what it adds to each count.
func (d *Directory) onInherit(c caller, weights []Weight) (struct{}, error) {
	discount := 1.0
	if c.ring.has(c.id) {
		discount = headDiscount
	}
	for _, w := range weights {
		if e := d.ledger.open(w.File, c.id, c.now); e != nil {
			w.Weight = float32(e.weight + discount*d.allowances.spend(c, (float64(w.Weight)-e.weight)/discount))
			d.ledger.Inherit([]Weight{w}, c.now)
		}
	}
	return struct{}{}, nil
}
