package transfer

import (
	"cmp"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// shortlist is how many of the nearest holders are weighed by throughput.
const shortlist = 4

// ChooseProviders returns the routes along which to download: from the holder
// that costs least airtime, and from a second where that is faster. Strikes count
// the times that a holder has failed this download.
func ChooseProviders(m *routing.Map, holders []directory.Holder, strikes map[sublayer.RouterID]int, large bool) []sublayer.Route {
	type candidate struct {
		id   sublayer.RouterID
		rank int
		cost time.Duration
	}
	var candidates []candidate
	for _, h := range holders {
		if hops, cost, ok := m.Distance(m.Self(), h.Router); ok && hops > 0 {
			c := candidate{h.Router, 2 * strikes[h.Router], cost}
			if h.Partial {
				c.rank++
			}
			candidates = append(candidates, c)
		}
	}
	slices.SortFunc(candidates, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(a.cost, b.cost), cmp.Compare(a.id, b.id))
	})

	var routes []sublayer.Route
	var first candidate
	var toBeat float64
	for _, c := range candidates[:min(len(candidates), shortlist)] {
		if routes != nil && (!large || c.rank > 0 || float64(c.cost) > secondCost*float64(first.cost)) {
			break
		}
		switch route := m.Route(c.id, m.Self()); {
		case route == nil:
		case routes == nil:
			routes, first, toBeat = []sublayer.Route{route}, c, secondGain*m.Throughput(route)
		case m.Throughput(routes[0], route) > toBeat:
			routes, toBeat = []sublayer.Route{routes[0], route}, m.Throughput(routes[0], route)
		}
	}
	return routes
}

// Complete lists the holders that have the whole file, as many as a want names.
func Complete(holders []directory.Holder) (ids []sublayer.RouterID) {
	for _, h := range holders {
		if !h.Partial && len(ids) < maxHolders {
			ids = append(ids, h.Router)
		}
	}
	return ids
}
