package transfer

import (
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// An absence is how often each provider has said that it does not have a chunk.
type absence struct {
	chunk uint32
	times map[sublayer.RouterID]int
}

func (a *absence) note(provider sublayer.RouterID, chunk uint32) {
	if a.times == nil || a.chunk != chunk {
		*a = absence{chunk, map[sublayer.RouterID]int{}}
	}
	a.times[provider]++
}

// candidates are the holders, and the fallback.
func (d *download) candidates() []directory.Holder {
	if slices.ContainsFunc(d.info.Holders, func(h directory.Holder) bool { return h.Router == d.fallback }) {
		return d.info.Holders
	}
	return append(slices.Clip(d.info.Holders), directory.Holder{Router: d.fallback, Partial: true})
}

// preferred is candidates, but after a failure the fallback goes before partial
// holders. In a crowd those are many and near, and all lack the same chunk.
func (d *download) preferred() []directory.Holder {
	all := slices.Clone(d.candidates())
	if d.direct > 0 && len(d.holders()) == 0 {
		for i := range all {
			all[i].Partial = all[i].Partial && all[i].Router != d.fallback
		}
	}
	return all
}

// anyCandidate reports whether some other router in reach passes a test.
func (d *download) anyCandidate(m *routing.Map, test func(directory.Holder) bool) bool {
	return slices.ContainsFunc(d.candidates(), func(h directory.Holder) bool {
		hops, _, _ := m.Distance(d.self, h.Router)
		return hops > 0 && test(h)
	})
}

// hopeless reports whether all whom the keeper has just named deny having a chunk.
func (d *download) hopeless(m *routing.Map) bool {
	return d.refreshed && d.absent.times != nil && d.source == nil &&
		!d.anyCandidate(m, func(h directory.Holder) bool { return d.absent.times[h.Router] < denials })
}

// idles reports whether a provider that is still heard from has brought nothing for
// so long that another should be tried, and there is one.
func (d *download) idles(l *lane, m *routing.Map, now time.Time) bool {
	return len(l.asked) > 0 && now.Sub(l.then) >= idleAfter && d.anyCandidate(m, func(h directory.Holder) bool {
		return !h.Partial && h.Router != l.provider() && d.strikes[h.Router] == 0
	})
}

// failedHolders are for the keeper to list last, if it has more than it listed.
func (d *download) failedHolders() (ids []sublayer.RouterID) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.info.Holders) == maxHolders {
		for id := range d.strikes {
			ids = append(ids, id)
		}
	}
	return ids
}
