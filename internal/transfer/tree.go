package transfer

import (
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// detourHops is how much longer than its best route a router's way may be.
	detourHops = 2.5
	// poorLink is the cost, over that of a router's best, of a link that no tree
	// takes by choice.
	poorLink = 2
)

func (d *download) crowdRoute(m *routing.Map) sublayer.Route {
	if !d.uses(Trees) {
		return m.Route(d.root, d.self)
	}
	return treeRoute(m, d.root, d.self)
}

// treeRoute returns the way from root to a router in a tree with few inner
// routers. One transmission serves all of a router's children, so those are what
// a crowd costs.
//
// The tree grows from the root. Each step gives its children to the member that
// adopts the most, as in Guha and Khuller's connected dominating set. All routers
// with one map grow the same tree.
func treeRoute(m *routing.Map, root, to sublayer.RouterID) sublayer.Route {
	type member struct {
		parent sublayer.RouterID
		cost   time.Duration
	}
	members, open := map[sublayer.RouterID]member{root: {}}, []sublayer.RouterID{root}
	children := func(id sublayer.RouterID) (links []routing.Link) {
		for _, l := range m.Links(id) {
			if _, in := members[l.To]; in {
				continue
			}
			hops, best, _ := m.Distance(root, l.To)
			hop := best / time.Duration(max(hops, 1))
			if cost := members[id].cost + l.Cost; cost == best || l.Cost <= poorLink*hop && float64(cost-best) <= detourHops*float64(hop) {
				links = append(links, l)
			}
		}
		return links
	}
	for _, in := members[to]; !in; _, in = members[to] {
		var most []routing.Link
		open = slices.DeleteFunc(open, func(id sublayer.RouterID) bool {
			links := children(id)
			if len(links) > len(most) {
				most = links
			}
			return links == nil
		})
		if most == nil {
			return m.Route(root, to)
		}
		for _, l := range most {
			members[l.To], open = member{l.From, members[l.From].cost + l.Cost}, append(open, l.To)
		}
	}

	route := sublayer.Route{to}
	for route.Last() != root {
		route = append(route, members[route.Last()].parent)
	}
	if route.Hops() > sublayer.MaxHops {
		return m.Route(root, to)
	}
	return route.Reversed()
}
