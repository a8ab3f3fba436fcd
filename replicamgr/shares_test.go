package replicamgr_test

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/earshot-mesh/earshot/replicamgr"
)

// A site is a small graph with read rates. Its sets of vertices are bit masks,
// and vertex 0 is the owner, or the root.
type site struct {
	parent   []int // of a spanning tree
	adjacent [][]int
	reads    []float64
	w        float64
}

func randomSite(rng *rand.Rand, n, extraEdges int) site {
	s := site{parent: make([]int, n), adjacent: make([][]int, n), reads: make([]float64, n), w: 25 * rng.Float64()}
	join := func(a, b int) { s.adjacent[a], s.adjacent[b] = append(s.adjacent[a], b), append(s.adjacent[b], a) }
	for v := range n {
		s.reads[v] = float64(rng.IntN(4) * rng.IntN(7)) // with ties and zeroes
		if v > 0 {
			s.parent[v] = rng.IntN(v)
			join(v, s.parent[v])
		}
	}
	for range extraEdges {
		join(rng.IntN(n), rng.IntN(n))
	}
	return s
}

func (s site) around(set uint) uint {
	next := set
	for v, peers := range s.adjacent {
		for _, peer := range peers {
			next |= set >> v & 1 << peer
		}
	}
	return next
}

// cost is infinite unless the set is connected and has vertex 0.
func (s site) cost(set uint) float64 {
	reached := set & 1
	for range s.reads {
		reached = s.around(reached) & set
	}
	if reached != set || set == 0 {
		return math.Inf(1)
	}
	cost := s.w * float64(bits.OnesCount(set)-1)
	for ; bits.OnesCount(set) < len(s.reads); set = s.around(set) {
		for v, rate := range s.reads {
			cost += rate * float64(^set>>v&1)
		}
	}
	return cost
}

func (s site) bruteForce(least, most int) float64 {
	best := math.Inf(1)
	for set := uint(1); set < 1<<len(s.reads); set += 2 {
		if n := bits.OnesCount(set); n >= least && n <= most {
			best = min(best, s.cost(set))
		}
	}
	return best
}

func maskOf(vertices []int) (set uint) {
	for _, v := range vertices {
		set |= 1 << v
	}
	return set
}

func TestOIRSPIsNearBruteForceOnGraphs(t *testing.T) {
	const graphs = 300
	rng := rand.New(rand.NewPCG(1, 0))
	var mean, worst float64
	for range graphs {
		s := randomSite(rng, 10, 4)
		ratio := s.cost(maskOf(replicamgr.OIRSP(s.adjacent, s.reads, 0, s.w))) / s.bruteForce(1, 10)
		mean, worst = mean+ratio/graphs, max(worst, ratio)
	}
	t.Logf("cost over the best: mean %.4f, worst %.3f", mean, worst)
	if !(mean < 1.01 && worst < 1.3) {
		t.Error("want a mean under 1.01 and a worst case under 1.3")
	}
}

func TestOIRSPEqualsBruteForceOnTrees(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 0))
	for range 200 {
		s := randomSite(rng, 1+rng.IntN(9), 0)
		resident := replicamgr.OIRSP(s.adjacent, s.reads, 0, s.w)
		if got, want := s.cost(maskOf(resident)), s.bruteForce(1, 9); math.Abs(got-want) > 1e-9 {
			t.Fatalf("%+v: %v costs %v, and the best set %v", s, resident, got, want)
		}
	}
}

func TestOIRSPFollowsReadsAndUpdates(t *testing.T) {
	line := [][]int{{1}, {0, 2}, {1}, nil} // the last cannot be reached
	reads := []float64{0, 0, 10, 99}
	for w, want := range map[float64][]int{9: {0, 1, 2}, 10: {0}} {
		if got := replicamgr.OIRSP(line, reads, 0, w); !slices.Equal(got, want) {
			t.Errorf("at w = %v, got %v, want %v", w, got, want)
		}
	}
}

func TestOISAPEqualsBruteForce(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 0))
	for range 400 {
		s := randomSite(rng, 1+rng.IntN(10), 0)
		k := 1 + rng.IntN(len(s.reads))
		m := k + rng.IntN(5)
		order, n := replicamgr.OISAP(s.parent, s.reads, s.w, k, m)
		set := maskOf(order[:n])
		if got, want := s.cost(set), s.bruteForce(k, m); bits.OnesCount(set) != n || n < k || n > m || math.Abs(got-want) > 1e-9 {
			t.Fatalf("%+v, %d of %d: %v costs %v, and the best set %v", s, k, m, order[:n], got, want)
		}
	}
}

func TestOISAPAsksASmallClusterToBorrow(t *testing.T) {
	if order, n := replicamgr.OISAP([]int{1, 1}, []float64{0, 0}, 1, 3, 5); n != 3 || !slices.Equal(order, []int{1, 0}) {
		t.Errorf("got %d of %v, want 3 of [1 0]", n, order)
	}
}
