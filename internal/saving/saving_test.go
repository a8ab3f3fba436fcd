package saving

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/maptest"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// meanDistance is the slow and obvious twin of the searches. Router 1 is a gateway.
func meanDistance(m *routing.Map, holders []sublayer.RouterID, web bool) (mean float64) {
	for _, u := range m.Routers() {
		nearest := Nowhere
		if hops, _, _ := m.Distance(1, u.ID); web {
			nearest = hops + uplink
		}
		for _, holder := range holders {
			hops, _, _ := m.Distance(holder, u.ID)
			nearest = min(nearest, hops)
		}
		mean += float64(nearest) / float64(len(m.Routers()))
	}
	return mean
}

func TestGainsAndStakesAreTheFallInMeanDistance(t *testing.T) {
	adverts := maptest.Grid(6, 5, 0)
	adverts[0].Profile.Gateway = true
	m, rng := routing.NewMap(1, adverts), rand.New(rand.NewPCG(1, 1))
	for range 200 {
		var holders []sublayer.RouterID
		for _, i := range rng.Perm(len(adverts))[:1+rng.IntN(6)] {
			holders = append(holders, adverts[i].ID)
		}
		web := rng.IntN(2) == 0
		for i, stake := range Of(m).Stakes(holders, web) {
			others := slices.Delete(slices.Clone(holders), i, i+1)
			want := meanDistance(m, others, web) - meanDistance(m, holders, web)
			if gain := Of(m).Cover(others, web).Gain(holders[i]); math.Abs(gain-want) > 1e-4 || math.Abs(stake.Gain-want) > 1e-4 {
				t.Fatalf("of %v, web %v, number %d gains %v and has a stake of %v; want %v", holders, web, i, gain, stake.Gain, want)
			}
		}
	}
}

func TestDemandCountsOnlyWhereItClearlyDiffers(t *testing.T) {
	sharesOf := func(demands ...uint32) []float32 {
		adverts := make([]routing.Advert, len(demands))
		for i, d := range demands {
			adverts[i].Profile.Demand = d
		}
		return shares(adverts)
	}
	if got := sharesOf(0, 10, 12, 0); got[0] != 0.25 || got[1] != 0.25 {
		t.Errorf("chance gave shares %v", got)
	}
	if got := sharesOf(1000, 10, 12, 0); got[0] < 0.9 || got[3] <= 0 {
		t.Errorf("one busy router gave shares %v", got)
	}
}

func TestSteadyDemandIsSeldomAdvertised(t *testing.T) {
	var m Meter
	var adverts []uint32
	for range 1000 {
		for range 5 {
			m.Request()
		}
		adverts = append(adverts, m.EndPeriod())
	}
	adverts = slices.Compact(adverts)
	if len(adverts) > 12 || adverts[len(adverts)-1] < 580 {
		t.Errorf("a count that settles at 870 was advertised as %v", adverts)
	}
}
