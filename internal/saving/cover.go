package saving

import (
	"slices"

	"github.com/earshot-mesh/earshot/sublayer"
)

// A Cover is how far each router is from a file. It never changes.
type Cover struct {
	terrain  *Terrain
	holders  []sublayer.RouterID
	web      bool
	distance []float32
}

// starts returns where a search from a file's copies begins.
func (t *Terrain) starts(holders []sublayer.RouterID, web bool) (f frontier) {
	for _, id := range holders {
		if i, ok := t.index[id]; ok {
			f.push(step{router: i, source: i})
		}
	}
	if web {
		for _, i := range t.gateways {
			f.push(step{router: i, source: origin, distance: uplink})
		}
	}
	return f
}

// origin is the source of what comes through a gateway.
const origin = -1

// Cover returns the cover of a file's holders. A web file can also be had at the
// gateways.
func (t *Terrain) Cover(holders []sublayer.RouterID, web bool) *Cover {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.last == nil || t.last.web != web || !slices.Equal(t.last.holders, holders) {
		t.last = &Cover{t, slices.Clone(holders), web, slices.Repeat([]float32{Nowhere}, len(t.edges))}
		t.spread(t.last.distance, t.starts(holders, web))
	}
	return t.last
}

// spread lowers distances by Dijkstra's algorithm, and returns the gain. It goes
// no further than it improves, so one more copy costs only its own surroundings.
func (t *Terrain) spread(distance []float32, f frontier) (gain float64) {
	for len(f) > 0 {
		at := f.pop()
		if at.distance >= distance[at.router] {
			continue
		}
		gain += float64(t.share[at.router] * (distance[at.router] - at.distance))
		distance[at.router] = at.distance
		for _, e := range t.edges[at.router] {
			if d := at.distance + e.length; d < distance[e.to] {
				f.push(step{router: e.to, distance: d})
			}
		}
	}
	return gain
}

// With returns the cover after a router has taken a copy, and what that gains.
func (c *Cover) With(id sublayer.RouterID) (next *Cover, gain float64) {
	next = &Cover{terrain: c.terrain, distance: slices.Clone(c.distance)}
	return next, c.terrain.spread(next.distance, c.terrain.starts([]sublayer.RouterID{id}, false))
}

// Gain is what a copy on a router would gain.
func (c *Cover) Gain(id sublayer.RouterID) float64 {
	_, gain := c.With(id)
	return gain
}

// A Stake is what the mesh owes to one holder's copy.
type Stake struct {
	// Gain is what the mesh would lose with it.
	Gain float64
	// Distance is from the holder to where else the file can be had.
	Distance float64
}

// Stakes returns each holder's Stake, from one search that reaches every router
// from its two nearest sources.
func (t *Terrain) Stakes(holders []sublayer.RouterID, web bool) []Stake {
	type reach struct {
		sources       uint8
		nearest       int32
		first, second float32
	}
	routers := slices.Repeat([]reach{{nearest: origin, first: Nowhere, second: Nowhere}}, len(t.edges))
	settled := func(router, source int32) bool {
		r := &routers[router]
		reachedFromThere := r.sources == 1 && r.nearest == source
		return r.sources == 2 || reachedFromThere
	}
	for f := t.starts(holders, web); len(f) > 0; {
		at := f.pop()
		if settled(at.router, at.source) || at.distance >= Nowhere {
			continue
		}
		r := &routers[at.router]
		r.sources++
		if r.sources == 1 {
			r.nearest, r.first = at.source, at.distance
		} else {
			r.second = at.distance
		}
		for _, e := range t.edges[at.router] {
			if !settled(e.to, at.source) {
				f.push(step{e.to, at.source, at.distance + e.length})
			}
		}
	}

	gains := make([]float64, len(routers))
	for i, r := range routers {
		if r.nearest != origin {
			gains[r.nearest] += float64(t.share[i] * (r.second - r.first))
		}
	}
	stakes := make([]Stake, len(holders))
	for n, id := range holders {
		if i, ok := t.index[id]; ok {
			stakes[n] = Stake{gains[i], float64(routers[i].second)}
		}
	}
	return stakes
}
