package transfer

import (
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/mix"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// detourHops is how much longer than its best route a router's way may be.
	detourHops = 2.5
	// poorLink is the cost, over that of a router's best, of a link that no tree
	// takes by choice.
	poorLink = 2
	// How ties fall can add a quarter to a small tree, and evens out in a large one.
	// So the best of up to maxDraws is taken, which hold drawRouters between them.
	maxDraws, drawRouters = 16, 400
)

// A way is this router's route in the tree that a map has for a root.
type way struct {
	on    *routing.Map
	root  sublayer.RouterID
	route sublayer.Route
}

// crowdRoute needs the lock, for which segments wait, so it keeps its last answer.
func (e *Engine) crowdRoute(root sublayer.RouterID) sublayer.Route {
	m := e.Trust.Avoiding(e.Map())
	if !e.uses(Trees) {
		return m.Route(root, e.self)
	}
	if e.way.on != m || e.way.root != root {
		e.way = way{m, root, treeRoute(m, root, e.self)}
	}
	return e.way.route
}

// treeRoute returns the way from root to a router in a tree with few inner
// routers. One transmission serves all of a router's children, so those are what
// a crowd costs. All routers with one map choose the same tree.
func treeRoute(m *routing.Map, root, to sublayer.RouterID) sublayer.Route {
	best := growTree(m, root, 0)
	for draw := 1; draw < min(maxDraws, drawRouters/len(m.Routers())); draw++ {
		if t := growTree(m, root, uint64(draw)); t.inner < best.inner {
			best = t
		}
	}
	route := sublayer.Route{to}
	for route.Last() != root {
		b, in := best.branches[route.Last()]
		if route = append(route, b.parent); !in || route.Hops() > sublayer.MaxHops {
			return m.Route(root, to)
		}
	}
	return route.Reversed()
}

type tree struct {
	branches map[sublayer.RouterID]branch // of each member
	inner    int
}

type branch struct {
	parent sublayer.RouterID
	cost   time.Duration // from the root
}

// growTree starts from the root. Each step gives its children to the member that
// adopts the most, as in Guha and Khuller's connected dominating set. The draw
// breaks ties.
func growTree(m *routing.Map, root sublayer.RouterID, draw uint64) tree {
	t, open := tree{branches: map[sublayer.RouterID]branch{root: {}}}, []sublayer.RouterID{root}
	lot := func(id sublayer.RouterID) uint64 { return mix.Hash(uint64(id), draw) }
	for ; ; t.inner++ {
		var most []routing.Link
		open = slices.DeleteFunc(open, func(id sublayer.RouterID) bool {
			links := t.adoptable(m, root, id)
			if len(links) > len(most) || links != nil && len(links) == len(most) && lot(id) < lot(most[0].From) {
				most = links
			}
			return links == nil
		})
		if most == nil {
			return t
		}
		for _, l := range most {
			t.branches[l.To], open = branch{l.From, t.branches[l.From].cost + l.Cost}, append(open, l.To)
		}
	}
}

// adoptable returns a member's links to the routers that could be its children.
func (t tree) adoptable(m *routing.Map, root, member sublayer.RouterID) (links []routing.Link) {
	for _, l := range m.Links(member) {
		if _, in := t.branches[l.To]; in {
			continue
		}
		hops, best, _ := m.Distance(root, l.To)
		hop := best / time.Duration(max(hops, 1))
		if cost := t.branches[member].cost + l.Cost; cost == best || l.Cost <= poorLink*hop && float64(cost-best) <= detourHops*float64(hop) {
			links = append(links, l)
		}
	}
	return links
}
