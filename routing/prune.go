package routing

import (
	"cmp"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/sublayer"
)

// A routed link must beat the way round by a margin, since nobody on it can
// overhear, cache or repair. The gap between the two keeps it from flapping.
const adoptRouted, keepRouted = 1.5, 1.25

// prune removes the routed edges that the map can do without.
func (r *Router) prune(edges []Edge) []Edge {
	if len(r.needless) > 2*sublayer.MaxLinks {
		clear(r.needless)
	}
	return slices.DeleteFunc(edges, func(e Edge) bool {
		if e.Hops == 0 {
			return false
		}
		needless, known := r.needless[e]
		if !known {
			needless = r.Map().needless(e)
			r.needless[e] = needless
		}
		return needless
	})
}

// needless reports whether there is a way round self's routed edge e that is
// about as good. Both ends come to the same answer from the same map.
//
// The way round may use only routed links that rank below e. So links that are
// given up together never rely on each other, and the map stays in one piece.
func (m *Map) needless(e Edge) bool {
	peer, reachable := m.index[e.Peer]
	if !reachable {
		return false
	}
	margin := adoptRouted
	back, offered := m.routers[peer].edgeTo(m.self)
	if !offered || back.Hops == 0 {
		back = e
	} else {
		margin = keepRouted
	}
	own := Link{From: m.self, To: e.Peer, Hops: e.hops(back)}
	source, end := min(m.index[m.self], peer), max(m.index[m.self], peer)
	t := m.grow(source, func(l Link) time.Duration {
		if l.Routed && (l.rank(own) >= 0 || l.joins(own)) {
			return never
		}
		return l.Cost
	})
	return float64(t.cost[end]) <= margin*float64(e.cost(back))
}

// rank orders links by length and then by their ends, whichever way they lead.
func (l Link) rank(o Link) int {
	return cmp.Or(
		cmp.Compare(l.Hops, o.Hops),
		cmp.Compare(min(l.From, l.To), min(o.From, o.To)),
		cmp.Compare(max(l.From, l.To), max(o.From, o.To)))
}

// joins reports whether l has the same ends as o.
func (l Link) joins(o Link) bool {
	return l.From == o.From && l.To == o.To || l.From == o.To && l.To == o.From
}
