package routing

import (
	"time"

	"github.com/earshot-mesh/earshot/sublayer"
)

// reuseHops is how many hops of a routed link take turns with each other.
const reuseHops = 3

// Throughput estimates the full frames a second that routes carry between them
// when each carries as many. It is 0 if the map lacks one of their links.
//
// Links that share a channel within interference range take turns, so their
// airtimes add. Links that do not, run side by side, and the slowest rules.
func (m *Map) Throughput(routes ...sublayer.Route) float64 {
	var links []Link
	for _, route := range routes {
		for i := range route.Hops() {
			l, ok := m.Link(route[i], route[i+1])
			if !ok {
				return 0
			}
			links = append(links, l)
		}
	}
	// All the links that touch a given link's ends take turns with each other.
	var round time.Duration
	for _, centre := range links {
		var busy time.Duration
		for _, l := range links {
			if l.Channel == centre.Channel && l.touches(centre) {
				busy += l.Cost * time.Duration(min(l.Hops, reuseHops)) / time.Duration(l.Hops)
			}
		}
		round = max(round, busy)
	}
	if round == 0 {
		return 0
	}
	return float64(len(routes)) / round.Seconds()
}

func (l Link) touches(other Link) bool {
	return l.From == other.From || l.From == other.To || l.To == other.From || l.To == other.To
}
