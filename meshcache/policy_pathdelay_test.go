package meshcache

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/maptest"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// pathCost is Lc + Lf, as the formula has it.
func pathCost(o Offer, visits []float32, caches []sublayer.RouterID) (cost float64) {
	upstream, n := 0, o.Route.Hops()
	for j := 1; j <= n; j++ {
		leg, own := o.Route[upstream:j+1], visits[j-1]
		if j < n {
			own -= visits[j]
		}
		if slices.Contains(caches, o.Route[j]) {
			cost, upstream = cost+delay(o.Map, leg, o.Size)+cacheDelay.Seconds(), j
			continue
		}
		cost += float64(own) * (delay(o.Map, leg, 0) + delay(o.Map, leg, o.Size))
		if j == n {
			cost += delay(o.Map, leg, o.Size)
		}
	}
	return cost
}

func TestPathDelayChoosesAsWellAsBruteForce(t *testing.T) {
	m, rng := routing.NewMap(1, maptest.Grid(8, 1, 0)), rand.New(rand.NewPCG(1, 1))
	for range 40 {
		o := Offer{Map: m, Route: m.Route(1, 8), Size: 1 << (10 + rng.IntN(12))}
		visits := make([]float32, o.Route.Hops())
		for i := range visits {
			visits[i] = 3 * rng.Float32() * rng.Float32()
		}
		slices.Sort(visits)
		slices.Reverse(visits)

		best := math.Inf(1)
		for set := range 1 << o.Route.Hops() {
			caches := slices.DeleteFunc(slices.Clone(o.Route[1:]), func(id sublayer.RouterID) bool { return set>>(id-2)&1 == 0 })
			best = min(best, pathCost(o, visits, caches))
		}
		if caches := new(pathDelay).Plan(o, visits); pathCost(o, visits, caches) > best+1e-6 {
			t.Fatalf("for %d bytes and rates %v, caches %v cost %v, and the best %v", o.Size, visits, caches, pathCost(o, visits, caches), best)
		}
	}
}
