package routing

import (
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/sublayer"
)

// shunCost is more than any sound detour costs.
const shunCost = time.Second

// Shunning returns m with the links that leave some routers made so dear that a
// route passes through one only where there is no other way. It is outdated when
// m is.
func (m *Map) Shunning(ids ...sublayer.RouterID) *Map {
	if len(ids) == 0 {
		return m
	}
	s := &Map{self: m.self, routers: m.routers, index: m.index, links: slices.Clone(m.links), outdated: m.outdated, trees: map[int]*tree{}}
	for _, id := range ids {
		if i, ok := m.index[id]; ok {
			s.links[i] = slices.Clone(m.links[i])
			for n := range s.links[i] {
				s.links[i][n].Cost += shunCost
			}
		}
	}
	return s
}
