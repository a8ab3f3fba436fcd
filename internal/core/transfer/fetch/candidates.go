package fetch

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/transfer/wire"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// shortlist is how many of the nearest holders are weighed by throughput.
const shortlist = 4

// candidates are the routers that a download could ask, and how each has done.
type candidates struct {
	holders  []directory.Holder
	fallback sublayer.RouterID
	// fresh is set if the keeper has been asked again since a provider was chosen.
	fresh bool

	failures map[sublayer.RouterID]int // since each last delivered
	// denials counts how often each has said that it does not have deniedChunk.
	denials     map[sublayer.RouterID]int
	deniedChunk uint32
}

func newCandidates(holders []directory.Holder, fallback sublayer.RouterID) *candidates {
	return &candidates{holders: holders, fallback: fallback, failures: map[sublayer.RouterID]int{}}
}

func (c *candidates) refresh(e Holders) {
	c.fresh = true
	if e.Known {
		c.holders = e.Holders
	}
}

func (c *candidates) failed(id sublayer.RouterID) { c.failures[id]++ }

func (c *candidates) forgive(id sublayer.RouterID) { delete(c.failures, id) }

func (c *candidates) denied(by sublayer.RouterID, chunk uint32) {
	if c.denials == nil || c.deniedChunk != chunk {
		c.denials, c.deniedChunk = map[sublayer.RouterID]int{}, chunk
	}
	c.denials[by]++
}

func (c *candidates) forgetDenials() { c.denials = nil }

// try reports whether a router may become the provider. One that has failed may do
// so once after each look-up.
func (c *candidates) try(id sublayer.RouterID) bool {
	if c.failures[id] > 0 && !c.fresh {
		return false
	}
	c.fresh = false
	return true
}

// all returns a new list of the holders and the fallback, which ranks as partial.
func (c *candidates) all() []directory.Holder {
	all := slices.Clone(c.holders)
	if !slices.ContainsFunc(all, func(h directory.Holder) bool { return h.Router == c.fallback }) {
		all = append(all, directory.Holder{Router: c.fallback, Partial: true})
	}
	return all
}

func (c *candidates) routes(m *routing.Map, fallbackFirst, large bool) []sublayer.Route {
	all := c.all()
	for i := range all {
		if fallbackFirst && all[i].Router == c.fallback {
			all[i].Partial = false
		}
	}
	return ChooseProviders(m, all, c.failures, large)
}

// any reports whether some other router in reach passes a test.
func (c *candidates) any(m *routing.Map, test func(directory.Holder) bool) bool {
	return slices.ContainsFunc(c.all(), func(h directory.Holder) bool {
		hops, _, _ := m.Distance(m.Self(), h.Router)
		return hops > 0 && test(h)
	})
}

// haveBetter reports whether another router has the whole file, and has not failed.
func (c *candidates) haveBetter(m *routing.Map, than sublayer.RouterID) bool {
	return c.any(m, func(h directory.Holder) bool { return !h.Partial && h.Router != than && c.failures[h.Router] == 0 })
}

// allDeny reports whether all whom the keeper has just named deny having a chunk.
func (c *candidates) allDeny(m *routing.Map) bool {
	return c.fresh && c.denials != nil && !c.any(m, func(h directory.Holder) bool { return c.denials[h.Router] < maxDenials })
}

// toListLast returns the routers that have failed, if the keeper's list was full and
// so it may know of others.
func (c *candidates) toListLast() []sublayer.RouterID {
	if len(c.holders) < wire.MaxHolders {
		return nil
	}
	return slices.Sorted(maps.Keys(c.failures))
}

// ChooseProviders returns the routes along which to download: from the holder that
// costs least airtime and, for a large file, from a second where that is faster.
// Holders that have failed come last, and partial ones after complete ones.
func ChooseProviders(m *routing.Map, holders []directory.Holder, failures map[sublayer.RouterID]int, large bool) []sublayer.Route {
	type ranked struct {
		id   sublayer.RouterID
		rank int
		cost time.Duration
	}
	var all []ranked
	for _, h := range holders {
		if hops, cost, ok := m.Distance(m.Self(), h.Router); ok && hops > 0 {
			r := ranked{h.Router, 2 * failures[h.Router], cost}
			if h.Partial {
				r.rank++
			}
			all = append(all, r)
		}
	}
	slices.SortFunc(all, func(a, b ranked) int {
		return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(a.cost, b.cost), cmp.Compare(a.id, b.id))
	})

	var routes []sublayer.Route
	var first ranked
	var toBeat float64
	for _, r := range all[:min(len(all), shortlist)] {
		fitsAsSecond := large && r.rank == 0 && float64(r.cost) <= secondCost*float64(first.cost)
		if routes != nil && !fitsAsSecond {
			break
		}
		switch route := m.Route(r.id, m.Self()); {
		case route == nil:
		case routes == nil:
			routes, first, toBeat = []sublayer.Route{route}, r, secondGain*m.Throughput(route)
		case m.Throughput(routes[0], route) > toBeat:
			routes, toBeat = []sublayer.Route{routes[0], route}, m.Throughput(routes[0], route)
		}
	}
	return routes
}
