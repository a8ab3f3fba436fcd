package directory

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/mix"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// witnesses is how many routers with storage remember a change, besides the holders
	// of the old file.
	witnesses = 3
	// maxChanges is the most that wait to be sent, and maxChangeSize the largest that is.
	maxChanges, maxChangeSize = 2048, 4 << 10
	// changesPerCall is as many as fit a call.
	changesPerCall = 8
)

// A change is a name's record that has replaced another. The old one lies on holders'
// disks, from where it would come back after a power cut. So they are told, and in case
// one of them is away, so are some witnesses.
type change struct {
	key string
	// Either the holders of oldFile and the witnesses are to hear of it, or the one router
	// that has offered the old record.
	oldFile content.ID
	to      sublayer.RouterID
}

// changes are those that wait to be sent. They are safe for concurrent use.
type changes struct {
	mu      sync.Mutex
	waiting map[change]Signed
}

func newChanges() *changes { return &changes{waiting: map[change]Signed{}} }

// add drops a change that finds no room. Its holders hear of it when they next offer the
// old record.
func (c *changes) add(what change, s Signed) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.waiting) < maxChanges && len(s) <= maxChangeSize {
		c.waiting[what] = s
	}
}

func (c *changes) take() map[change]Signed {
	c.mu.Lock()
	defer c.mu.Unlock()
	taken := c.waiting
	c.waiting = map[change]Signed{}
	return taken
}

// A herald sends the changes. One goroutine runs it.
type herald struct {
	view    *view
	caller  *trust.Caller
	winners *winners
	changes *changes
	log     *slog.Logger
}

// step sends each change once. A router that misses one has left the map, and will offer
// its old record when it is back.
func (h *herald) step(ctx context.Context) {
	lists := map[sublayer.RouterID][]Signed{}
	for what, s := range h.changes.take() {
		for _, to := range h.audience(ctx, what) {
			lists[to] = append(lists[to], s)
		}
	}
	if err := sendLists(ctx, h.caller, changedCall, lists, changesPerCall); err != nil {
		h.log.Debug("a router missed a change of a name", "error", err)
	}
}

func (h *herald) audience(ctx context.Context, what change) []sublayer.RouterID {
	if what.to != 0 {
		return []sublayer.RouterID{what.to}
	}
	m, _ := h.view.current()
	all := append(h.holdersOf(ctx, what.oldFile), witnessesOf(m, what.key)...)
	slices.Sort(all)
	return slices.Compact(all)
}

// holdersOf asks again while the answer is full, with those that it knows listed last.
func (h *herald) holdersOf(ctx context.Context, id content.ID) (holders []sublayer.RouterID) {
	if id == (content.ID{}) {
		return nil
	}
	for range maxFailed/MaxHolders + 1 {
		info, err := h.winners.lookUp(ctx, lookupRequest{File: id, Failed: slices.Clone(holders)})
		if err != nil {
			break
		}
		for _, holder := range info.Holders {
			holders = append(holders, holder.Router)
		}
		if len(info.Holders) < MaxHolders {
			break
		}
	}
	return holders
}

// witnessesOf returns a key's witnesses. All routers with the same map choose the same.
func witnessesOf(m *routing.Map, key string) (ids []sublayer.RouterID) {
	for _, r := range m.Routers() {
		if r.Profile.Capacity > 0 {
			ids = append(ids, r.ID)
		}
	}
	position := uint64(Position(key))
	slices.SortFunc(ids, func(a, b sublayer.RouterID) int {
		return cmp.Compare(mix.Hash(uint64(a), position), mix.Hash(uint64(b), position))
	})
	return ids[:min(len(ids), witnesses)]
}
