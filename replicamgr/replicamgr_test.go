package replicamgr

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/maptest"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// solve returns the rule for one keeper's files.
func solve(t *testing.T, routers int, capacity int64, files []File, requests float64) Rule {
	t.Helper()
	m := routing.NewMap(1, maptest.Grid(routers, 1, capacity))
	rule, err := NewManager(0.667, time.Minute).Report(1, Summarise(files, requests), m, time.Time{})
	if err != nil {
		t.Fatal(err)
	}
	return rule
}

func TestTargets(t *testing.T) {
	for name, c := range map[string]struct {
		routers  int
		capacity int64
		weights  []float64
		want     []int
	}{
		"8 times the requests, 4 times the copies": {42, 1000, []float64{64, 8, 1}, []int{32, 8, 2}},
		"the ceiling's surplus is shared out":      {10, 2000, []float64{1e6, 8, 1}, []int{10, 8, 2}},
		"the floor is paid for":                    {10, 1000, []float64{100, 0, 0}, []int{8, 1, 1}},
		"no room":                                  {10, 0, []float64{100, 1}, []int{1, 1}},
		"room for all":                             {10, 1e6, []float64{100, 1}, []int{10, 10}},
	} {
		var files []File
		for _, w := range c.weights {
			files = append(files, File{Size: 1000, Weight: w})
		}
		if rule := solve(t, c.routers, c.capacity, files, 0); !slices.Equal(rule.Targets(files), c.want) {
			t.Errorf("%s: got %v, want %v", name, rule.Targets(files), c.want)
		}
	}
}

func TestTargetsFillTheBudgetAndNoMore(t *testing.T) {
	const routers, capacity = 20, 30000
	for seed := range uint64(50) {
		random, files := rand.New(rand.NewPCG(seed, 0)), make([]File, 200)
		for i := range files {
			files[i] = File{Size: 1 + random.Int64N(2000), Weight: 1000 / float64(i+1)}
		}
		rule, bytes := solve(t, routers, capacity, files, 0), int64(0)
		for i, target := range rule.Targets(files) {
			bytes += int64(target) * files[i].Size
		}
		if bytes > routers*capacity || bytes < routers*capacity*99/100 {
			t.Errorf("seed %d: the targets take %d of %d bytes", seed, bytes, routers*capacity)
		}
	}
}

func TestWeightsFadeWithRequestsAlone(t *testing.T) {
	for requests, want := range map[float64]float64{0: 0, minHalfLife: 0.5, 2 * minHalfLife: 0.75} {
		if got := solve(t, 2, 10, []File{{Size: 1, Weight: 5}}, requests).Fade; math.Abs(got-want) > 1e-9 {
			t.Errorf("%v requests fade %v, want %v", requests, got, want)
		}
	}
}

func TestImpossibleReportsAreRefused(t *testing.T) {
	for _, r := range []Report{{Weight: math.NaN()}, {Files: -1}, {Buckets: []bucket{{Bytes: -1}}}} {
		if _, err := NewManager(0.667, time.Minute).Report(1, r, routing.NewMap(1, nil), time.Time{}); err == nil {
			t.Errorf("took %+v", r)
		}
	}
}

func TestElect(t *testing.T) {
	for votes, want := range map[[3]string]sublayer.RouterID{
		{}: 1, {"ROOF"}: 3, {"00000002"}: 2, {"absent"}: 1, {"00000002", "roof", "00000003"}: 3,
	} {
		adverts := maptest.Grid(3, 1, 0)
		adverts[2].Profile.Name = "Roof"
		for i, vote := range votes {
			adverts[i].Profile.Manager = vote
		}
		if got := Elect(routing.NewMap(2, adverts)); got != want {
			t.Errorf("votes %q elect %v, want %v", votes, got, want)
		}
	}
}
