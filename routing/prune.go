package routing

import (
	"cmp"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/sublayer"
)

// A routed link must beat the way round by a margin, since nobody on it can
// overhear, cache or repair. A link in use needs a smaller margin than a new one,
// which keeps it from flapping.
const adoptRouted, keepRouted = 1.5, 1.25

// A pruner remembers which routed edges are needless on one map, since finding that out
// takes a search of the map. It must be cleared when the map changes.
type pruner map[Edge]bool

// prune removes the routed edges that m can do without.
func (p pruner) prune(m *Map, edges []Edge) []Edge {
	if len(p) > 2*sublayer.MaxLinks {
		clear(p)
	}
	return slices.DeleteFunc(edges, func(e Edge) bool {
		if e.Hops == 0 {
			return false
		}
		needless, known := p[e]
		if !known {
			needless = m.needless(e)
			p[e] = needless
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
		ranksBelow := l.rank(own) < 0 && !l.joins(own)
		if l.Routed && !ranksBelow {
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
	sameWay := l.From == o.From && l.To == o.To
	otherWay := l.From == o.To && l.To == o.From
	return sameWay || otherWay
}
