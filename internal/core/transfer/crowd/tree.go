// Package crowd finds the tree along which many routers ask for one file. Each works
// it out from the map alone, so it takes no messages.
package crowd

import (
	"slices"
	"sync"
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
	// The way that ties are broken can add a quarter to a small tree, and evens out
	// in a large one. So several trees are grown, and the best is taken. Their number
	// is drawRouters divided by the size of the mesh, and at most maxDraws.
	maxDraws, drawRouters = 16, 400
)

// Trees finds this router's route in a crowd's tree. It is safe for concurrent use.
type Trees struct {
	// Growing a tree is slow, and segments wait for it, so the last answer is kept.
	mu    sync.Mutex
	on    *routing.Map
	root  sublayer.RouterID
	route sublayer.Route
}

// Route returns the route from a crowd's provider to the router whose map m is.
func (t *Trees) Route(m *routing.Map, root sublayer.RouterID) sublayer.Route {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.on != m || t.root != root {
		t.on, t.root, t.route = m, root, treeRoute(m, root, m.Self())
	}
	return t.route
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
		route = append(route, b.parent)
		if !in || route.Hops() > sublayer.MaxHops {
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
// can take the most, as in Guha and Khuller's connected dominating set. The draw
// breaks ties.
func growTree(m *routing.Map, root sublayer.RouterID, draw uint64) tree {
	t, open := tree{branches: map[sublayer.RouterID]branch{root: {}}}, []sublayer.RouterID{root}
	tieBreak := func(id sublayer.RouterID) uint64 { return mix.Hash(uint64(id), draw) }
	for ; ; t.inner++ {
		var most []routing.Link
		open = slices.DeleteFunc(open, func(id sublayer.RouterID) bool {
			links := t.possibleChildren(m, root, id)
			winsTie := links != nil && len(links) == len(most) && tieBreak(id) < tieBreak(most[0].From)
			if len(links) > len(most) || winsTie {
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

// possibleChildren returns a member's links to the routers that could be its children.
func (t tree) possibleChildren(m *routing.Map, root, member sublayer.RouterID) (links []routing.Link) {
	for _, l := range m.Links(member) {
		if _, in := t.branches[l.To]; in {
			continue
		}
		hops, best, _ := m.Distance(root, l.To)
		hop := best / time.Duration(max(hops, 1))
		cost := t.branches[member].cost + l.Cost
		fairDetour := l.Cost <= poorLink*hop && float64(cost-best) <= detourHops*float64(hop)
		if cost == best || fairDetour {
			links = append(links, l)
		}
	}
	return links
}
