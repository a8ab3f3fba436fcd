package routing

import "github.com/earshot-mesh/earshot/sublayer"

// SeenFrom returns m as another router on it would have it, or nil if there is
// no such router. The two share their routers and links.
func (m *Map) SeenFrom(self sublayer.RouterID) *Map {
	if _, ok := m.index[self]; !ok {
		return nil
	}
	return &Map{self: self, routers: m.routers, index: m.index, links: m.links, outdated: m.outdated, trees: map[int]*tree{}}
}
