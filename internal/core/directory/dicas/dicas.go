// Package dicas has the rules of distributed caching and adaptive search (DiCAS), a
// baseline for look-ups. A Query finds its next router, and a Cache holds the answers.
//
// Each router is in a group, and so is each query. Only routers of a query's group
// cache its answer, and it is forwarded to no others. The search stays inside the
// asker's cluster, and then falls back on the ring.
package dicas

import (
	"cmp"

	"github.com/earshot-mesh/earshot/internal/base/mix"
	"github.com/earshot-mesh/earshot/internal/mesh/overlay"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// Groups is M. It is part of the protocol.
	Groups = 4
	// MaxForwards is how many routers a query passes before the ring.
	MaxForwards = 2
)

// Matches reports whether a router is in the group of a position on the ring.
func Matches(id sublayer.RouterID, position uint32) bool {
	return uint32(mix.Hash(uint64(id), Groups)%Groups) == position%Groups
}

// A Query is a look-up on its way.
type Query struct {
	Position uint32
	Keeper   sublayer.RouterID
	// Forwards is how many routers it has passed since the asker.
	Forwards int
}

// Next returns where a router that has no answer sends a query, or false if it
// should ask the ring. That is the nearest match in its cluster, if that is nearer
// than the keeper. A match forwards only toward the head, so a cluster's queries
// meet and never loop.
func (q Query) Next(m *routing.Map, o *overlay.Overlay, at sublayer.RouterID) (next sublayer.RouterID, ok bool) {
	if q.Forwards >= MaxForwards {
		return 0, false
	}
	_, least, _ := m.Distance(at, q.Keeper)
	for _, id := range o.Members(o.Head(at)) {
		inward := cmp.Or(cmp.Compare(o.Depth(id), o.Depth(at)), cmp.Compare(id, at)) < 0
		mayLoop := Matches(at, q.Position) && !inward
		if !Matches(id, q.Position) || mayLoop {
			continue
		}
		if _, cost, _ := m.Distance(at, id); cost < least {
			next, least, ok = id, cost, true
		}
	}
	return next, ok
}
