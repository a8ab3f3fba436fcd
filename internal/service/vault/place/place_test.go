package place_test

import (
	"maps"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/earshot-mesh/earshot/internal/lab/topology"
	"github.com/earshot-mesh/earshot/internal/mesh/overlay"
	"github.com/earshot-mesh/earshot/internal/service/vault/place"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// randomProblem has routers 1 to n, of which 1 is the home.
func randomProblem(t *testing.T, rng *rand.Rand, n int, s share.Scheme) place.Problem {
	topo, err := topology.Random(n, rng.Uint64())
	if err != nil {
		t.Fatal(err)
	}
	adverts := make([]routing.Advert, n)
	for r := range adverts {
		adverts[r].ID = sublayer.RouterID(r + 1)
		for _, peer := range topo.Neighbours(r) {
			adverts[r].Edges = append(adverts[r].Edges, routing.Edge{Peer: sublayer.RouterID(peer + 1), Rate: 540, Heard: 100})
		}
	}
	m := routing.NewMap(1, adverts)
	return place.Problem{Map: m, Overlay: overlay.Of(m), Scheme: s, Home: 1, Takes: func(sublayer.RouterID) bool { return true }}
}

func randomReads(rng *rand.Rand, routers int, most float64) map[sublayer.RouterID]float64 {
	reads := map[sublayer.RouterID]float64{}
	for range 3 {
		reads[sublayer.RouterID(1+rng.IntN(routers))] = most * rng.Float64()
	}
	return reads
}

func TestPlansKeepTheirPromises(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	for range 300 {
		s := share.Scheme{Need: 1 + rng.IntN(4)}
		s.Shares = s.Need + rng.IntN(4)
		n := s.Shares + 1 + rng.IntN(40)
		p := randomProblem(t, rng, n, s)
		full := sublayer.RouterID(1 + rng.IntN(n))
		p.Takes = func(id sublayer.RouterID) bool { return id != full }

		current := p.Repair(nil)
		if len(current) != s.Shares || current.Bears(s.Need) != s.Shares-s.Need {
			t.Fatalf("%v on %d routers starts as %v", s, n, current)
		}
		for range 3 {
			p.Reads = randomReads(rng, n, 60)
			next := p.Next(current)
			for id, index := range next {
				if old, held := current[id]; held && old != index || id == full || index < 0 || index >= s.Shares {
					t.Fatalf("from %v to %v, router %d gets a share that it cannot take", current, next, id)
				}
			}
			if next.Distinct() != s.Shares || next.Bears(s.Need) < s.Shares-s.Need {
				t.Fatalf("%v is weaker than %v", next, s)
			}
			current = next
		}
	}
}

func TestAClusterThatReadsMuchCanReadByItself(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 0))
	for range 100 {
		p := randomProblem(t, rng, 50, share.Scheme{Need: 3, Shares: 5})
		reader := sublayer.RouterID(1 + rng.IntN(50))
		p.Reads = map[sublayer.RouterID]float64{reader: 100}
		plan, own, outside := p.Plan(nil), place.Placement{}, 0
		for id, index := range plan {
			if p.Overlay.Head(id) == p.Overlay.Head(reader) {
				own[id] = index
			}
			if p.Overlay.Head(id) != p.Overlay.Head(p.Home) {
				outside++
			}
		}
		if want := min(3, len(p.Overlay.Members(p.Overlay.Head(reader)))); own.Distinct() < want || outside < 2 {
			t.Fatalf("the reader's cluster has %v of %v, and %d are away from home", own, plan, outside)
		}
	}
}

// The counts are those of a steward: random reads at steady rates, which fade.
func TestNoiseDoesNotMakeSharesFlap(t *testing.T) {
	const files, warmUp, periods = 30, 60, 300
	rng := rand.New(rand.NewPCG(3, 0))
	var moves, plans int
	for range files {
		p := randomProblem(t, rng, 30, share.Scheme{Need: 3, Shares: 5})
		rates, current := randomReads(rng, 30, 1), p.Repair(nil) // about where copies begin to pay
		eager := current
		p.Reads = map[sublayer.RouterID]float64{}
		for period := range warmUp + periods {
			for id := range sublayer.RouterID(31) {
				if rates[id] == 0 {
					continue
				}
				p.Reads[id] *= math.Exp2(-0.1)
				for at := rng.ExpFloat64(); at < rates[id]; at += rng.ExpFloat64() {
					p.Reads[id]++
				}
			}
			if period%5 > 0 {
				continue
			}
			next, plan := p.Next(current), p.Plan(eager)
			if period >= warmUp && !maps.Equal(next, current) {
				moves++
			}
			if period >= warmUp && !maps.Equal(plan, eager) {
				plans++
			}
			current, eager = next, plan
		}
	}
	t.Logf("a file moves %.1f times in %d periods, and would %.1f times if it followed every plan", float64(moves)/files, periods, float64(plans)/files)
	if moves > files*periods/100 || moves > plans/4 {
		t.Error("want under one move in 100 periods, and under a quarter of the plans")
	}
}

func TestRepairFreesARouterWhenAllHoldShares(t *testing.T) {
	p := randomProblem(t, rand.New(rand.NewPCG(4, 0)), 3, share.Scheme{Need: 2, Shares: 3})
	freed := p.Repair(place.Placement{1: 0, 2: 0, 3: 1})
	if repaired := p.Repair(freed); len(freed) != 2 || freed.Distinct() != 2 || repaired.Distinct() != 3 {
		t.Errorf("got %v, and then %v", freed, repaired)
	}
}

func TestBearsEqualsBruteForce(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 0))
	for range 200 {
		holders, need, p := rng.IntN(8), 1+rng.IntN(3), place.Placement{}
		for id := range sublayer.RouterID(holders) {
			p[id] = rng.IntN(5)
		}
		want := holders
		for lost := range 1 << holders {
			left := maps.Clone(p)
			maps.DeleteFunc(left, func(id sublayer.RouterID, _ int) bool { return lost>>id&1 == 1 })
			if left.Distinct() < need {
				want = min(want, holders-len(left)-1)
			}
		}
		if got := p.Bears(need); got != want {
			t.Fatalf("%v with a need of %d bears %d, not %d", p, need, want, got)
		}
	}
}
