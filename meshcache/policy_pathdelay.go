package meshcache

import (
	"math"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// cacheDelay is the processing delay of each cache on a path.
	cacheDelay = 5 * time.Millisecond
	// A router's request counts halve after this many visits, which is Δt.
	visitHalfLife = 256
)

// pathDelay is a baseline in which the provider chooses the caches on a path that
// minimise Lc + Lf: the delay of this transfer, and that of the requests expected
// to follow. The rest of the daemon knows it only as a Planner.
type pathDelay struct {
	ageing
	rates  map[ID]float32
	visits int
}

func newPathDelay() *pathDelay { return &pathDelay{rates: map[ID]float32{}} }

// Visit counts a request that passes, and returns the count.
func (p *pathDelay) Visit(id ID) float32 {
	p.visits++
	if p.visits%visitHalfLife == 0 {
		for id := range p.rates {
			p.rates[id] /= 2
			if p.rates[id] < 0.1 {
				delete(p.rates, id)
			}
		}
	}
	p.rates[id]++
	return p.rates[id]
}

func (p *pathDelay) Decide(o Offer, s Shelf) Decision {
	if !o.Chosen && !o.Origin && !o.Adopting {
		return Decision{}
	}
	return p.keep(&o, &s, perMiB(float64(max(p.rates[o.File], 1))*float64(o.hops()), o.Size))
}

// Plan is a shortest path over the route's routers, where a step from i to j
// makes j the next cache after i.
func (*pathDelay) Plan(o Offer, visits []float32) (caches []sublayer.RouterID) {
	n := o.Route.Hops()
	if len(visits) != n {
		return nil
	}
	// own is a router's own part of the requests that pass it.
	own := func(j int) float64 {
		if j == n {
			return float64(visits[j-1])
		}
		return float64(max(visits[j-1]-visits[j], 0))
	}
	// Index n+1 stands for the end of the path, with no cache at the downloader.
	best, from := slices.Repeat([]float64{math.Inf(1)}, n+2), make([]int, n+2)
	best[0] = 0
	relax := func(i, j int, cost float64) {
		if best[i]+cost < best[j] {
			best[j], from[j] = best[i]+cost, i
		}
	}
	for i := range n {
		var future, d float64
		for j := i + 1; j <= n; j++ {
			d = delay(o.Map, o.Route[i:j+1], o.Size)
			relax(i, j, d+cacheDelay.Seconds()+future)
			future += own(j) * (delay(o.Map, o.Route[i:j+1], 0) + d)
		}
		relax(i, n+1, d+future)
	}
	relax(n, n+1, 0)
	for j := from[n+1]; j > 0; j = from[j] {
		caches = append(caches, o.Route[j])
	}
	return caches
}

// delay is the seconds that so many bytes take along a route: the first frame
// link by link, and the rest at the route's throughput.
func delay(m *routing.Map, route sublayer.Route, size int64) (seconds float64) {
	for i := range route.Hops() {
		l, _ := m.Link(route[i], route[i+1])
		seconds += l.Cost.Seconds()
	}
	if more := float64(size)/sublayer.MaxBody - 1; more > 0 {
		seconds += more / m.Throughput(route)
	}
	return seconds
}
