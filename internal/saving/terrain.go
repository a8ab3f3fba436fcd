// Package saving works out how much travel a copy saves the mesh:
//
//	gain(v) = Σ_u share(u) · max(0, dist(u, nearest other copy) − dist(u, v))
//
// Distances are airtime, counted in typical hops. Multiplied by a file's share
// of all requests, a gain is the hops that the copy takes off the mean request.
package saving

import (
	"runtime"
	"slices"
	"sync"
	"time"
	"weak"

	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// uplink is how far beyond a gateway the web is taken to lie.
	uplink = 3
	// Nowhere is the distance to a file that has no copy.
	Nowhere = sublayer.MaxHops
)

// A Terrain is a map in the form that these sums need. It is safe to share.
type Terrain struct {
	index    map[sublayer.RouterID]int32
	edges    [][]edge
	share    []float32
	gateways []int32

	mu   sync.Mutex
	last *Cover
}

type edge struct {
	to     int32
	length float32
}

// terrains holds each map's Terrain for as long as the map lives. Views of one
// map share their list of routers, and so their Terrain.
var terrains sync.Map

// Of returns a map's Terrain.
func Of(m *routing.Map) *Terrain {
	routers := &m.Routers()[0]
	key := weak.Make(routers)
	t, ok := terrains.Load(key)
	if !ok {
		t, ok = terrains.LoadOrStore(key, newTerrain(m))
		if !ok {
			runtime.AddCleanup(routers, terrains.Delete, any(key))
		}
	}
	return t.(*Terrain)
}

func newTerrain(m *routing.Map) *Terrain {
	routers := m.Routers()
	t := &Terrain{index: make(map[sublayer.RouterID]int32, len(routers)), edges: make([][]edge, len(routers)), share: shares(routers)}
	var costs []time.Duration
	for i, r := range routers {
		t.index[r.ID] = int32(i)
		if r.Profile.Gateway {
			t.gateways = append(t.gateways, int32(i))
		}
		for _, l := range m.Links(r.ID) {
			costs = append(costs, l.Cost)
		}
	}
	slices.Sort(costs)
	for i, r := range routers {
		for _, l := range m.Links(r.ID) {
			t.edges[i] = append(t.edges[i], edge{t.index[l.To], float32(l.Cost) / float32(costs[len(costs)/2])})
		}
	}
	return t
}

// Worth is a copy's saving for each MiB that it takes.
func Worth(popularity, gain float64, size int64) float64 {
	return popularity * gain * (1 << 20) / float64(max(size, 1))
}
