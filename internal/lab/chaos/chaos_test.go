package chaos

import (
	"io"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab/topology"
)

func TestASeedFixesAStormWithEveryFault(t *testing.T) {
	grid, err := topology.Parse("grid:5x5", 1)
	if err != nil {
		t.Fatal(err)
	}
	storm := func(seed uint64) []Fault { return plan(rand.New(rand.NewPCG(seed, 0)), grid, time.Minute) }
	for seed := range uint64(50) {
		faults := storm(seed)
		if !reflect.DeepEqual(faults, storm(seed)) || reflect.DeepEqual(faults, storm(seed+1)) {
			t.Fatalf("seed %d does not fix its storm", seed)
		}
		for _, kind := range Kinds {
			wanted := func(f Fault) bool {
				severe := kind != Loss || f.Share == worstLoss
				return f.Kind == kind && severe
			}
			if !slices.ContainsFunc(faults, wanted) {
				t.Errorf("seed %d has no %s", seed, kind)
			}
		}
		for _, f := range faults {
			stops := f.Kind == Crash || f.Kind == Restart
			stopsWrongly := stops && slices.ContainsFunc(f.Routers, neverStopped)
			if f.At+f.For > time.Minute || stopsWrongly {
				t.Errorf("seed %d outlasts its storm, or stops a router that must run on: %v", seed, f)
			}
		}
	}
}

func TestOnlyClearErrorsAreExcused(t *testing.T) {
	for _, c := range []struct {
		err               error
		stayedUp, excused bool
	}{
		{&api.Error{Status: 503}, true, true},
		{&api.Error{Status: 500}, true, false},
		{io.EOF, true, false},
		{io.EOF, false, true},
		{errWrongBytes, false, false},
	} {
		if got := outcomeOf(c.err, c.stayedUp); (got != "") != c.excused {
			t.Errorf("%#v counts as %q", c, got)
		}
	}
}

func TestFlatSeesALeakButNotAWarmUp(t *testing.T) {
	var warming, leaking []Round
	for n := range 12 {
		warming = append(warming, Round{Vitals: Vitals{Heap: float64(min(n, 3)), Goroutines: 40}})
		leaking = append(leaking, Round{Vitals: Vitals{Goroutines: 40 + float64(n)/2}})
	}
	if err := Flat(warming); err != nil {
		t.Error(err)
	}
	if Flat(leaking) == nil {
		t.Error("a goroutine every other round passes for flat")
	}
}
