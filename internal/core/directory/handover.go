package directory

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// updateSuccessorsEvery is the most often that successors are told, however short
	// the period.
	updateSuccessorsEvery = 30 * time.Second
	// A successor is told of a count once it reaches worthTelling, and again when it has
	// grown by the ratio notableGrowth. It need not be told of a fall, since it fades its
	// own counts as the keeper does.
	worthTelling, notableGrowth = 1.5, 1.5
	// weightsPerCall is as many as fit a call.
	weightsPerCall = 512
)

// A weightSource returns those of a keeper's request counts that match.
type weightSource func(match func(id content.ID, weight float64) bool) []Weight

// A handOver passes a keeper's request counts to whoever may take its place, so that a
// file does not look cold when its keeper dies or the ring changes. Holders can tell a new
// keeper all the rest, but not these. One goroutine runs it.
type handOver struct {
	view    *view
	caller  *trust.Caller
	weights weightSource
	every   time.Duration
	log     *slog.Logger

	ring   *Ring // at the last step
	told   map[content.ID]toldCount
	toldAt time.Time
}

// A toldCount is what a file's successor knows of its count.
type toldCount struct {
	successor Member
	weight    float32
}

func newHandOver(v *view, caller *trust.Caller, weights weightSource, period time.Duration, log *slog.Logger) *handOver {
	_, ring := v.current()
	return &handOver{
		view: v, caller: caller, weights: weights, every: max(updateSuccessorsEvery, period), log: log,
		ring: ring, toldAt: time.Now(),
	}
}

// step sends the counts that are due.
func (h *handOver) step(ctx context.Context, now time.Time) {
	m, ring := h.view.current()
	due := map[sublayer.RouterID][]Weight{}
	if ring != h.ring {
		h.addForNewKeepers(due, ring, m.Self())
		h.ring = ring
	}
	if now.Sub(h.toldAt) >= h.every {
		h.addForSuccessors(due, ring, m.Self())
		h.toldAt = now
	}
	if err := sendLists(ctx, h.caller, handOverCall, due, weightsPerCall); err != nil {
		h.told = nil // so that all are told again
		h.log.Debug("a winner missed its request counts", "error", err)
	}
}

// addForNewKeepers adds the counts that another router keeps on the new ring, and that
// this one is best placed to give it.
func (h *handOver) addForNewKeepers(due map[sublayer.RouterID][]Weight, ring *Ring, self sublayer.RouterID) {
	moved := h.weights(func(id content.ID, weight float64) bool {
		return weight >= faint && !ring.isKeeper(id.Position(), self) && h.knewBest(id.Position(), ring, self)
	})
	for _, w := range moved {
		to := ring.Winners(w.File.Position(), 1)[0].ID
		due[to] = append(due[to], w)
	}
}

// knewBest reports whether this router was a position's keeper at the last step, or was
// the successor of a keeper that the new ring lacks.
func (h *handOver) knewBest(position uint32, ring *Ring, self sublayer.RouterID) bool {
	was := h.ring.Winners(position, 2)
	if was[0].ID == self {
		return true
	}
	return len(was) > 1 && was[1].ID == self && !slices.Contains(ring.members, was[0])
}

// addForSuccessors adds the counts that a successor lacks, or that have grown notably.
func (h *handOver) addForSuccessors(due map[sublayer.RouterID][]Weight, ring *Ring, self sublayer.RouterID) {
	before := h.told
	h.told = map[content.ID]toldCount{}
	for _, w := range h.weights(keptBy(ring, self)) {
		winners := ring.Winners(w.File.Position(), 2)
		if len(winners) < 2 || w.Weight < worthTelling {
			continue
		}
		successor, told := winners[1], before[w.File]
		if told.successor != successor || w.Weight >= notableGrowth*told.weight {
			told = toldCount{successor, w.Weight}
			due[successor.ID] = append(due[successor.ID], w)
		}
		// The successor's count has faded as far as ours.
		told.weight = min(told.weight, w.Weight)
		h.told[w.File] = told
	}
}
