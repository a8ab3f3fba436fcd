package chaos

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/lab/topology"
)

// A Kind is a way to harm a mesh.
type Kind string

// The kinds of fault.
const (
	Loss       Kind = "loss"
	OneWay     Kind = "one-way"
	Reordering Kind = "reordering"
	Duplicates Kind = "duplicates"
	Partition  Kind = "partition"
	Crash      Kind = "crash"
	Restart    Kind = "restart"
	ClockJump  Kind = "clock jump"
)

// Kinds lists them all.
var Kinds = []Kind{Loss, OneWay, Reordering, Duplicates, Partition, Crash, Restart, ClockJump}

const (
	worstLoss = 0.5
	// A clock lands between 1970, where a router with no battery starts, and this.
	lastYear = 2100
)

// A Fault is one spell of harm.
type Fault struct {
	Kind    Kind
	At, For time.Duration
	// Share is of the frames, for Loss, Reordering and Duplicates.
	Share float64
	// Routers are those struck. OneWay has pairs, whose first is not heard.
	Routers []int
	// Years has one for each router, for ClockJump.
	Years []int
}

func (f Fault) String() string {
	return fmt.Sprintf("%s at %v for %v: share %.2f, routers %v, years %v",
		f.Kind, f.At.Round(time.Millisecond), f.For.Round(time.Millisecond), f.Share, f.Routers, f.Years)
}

// neverStopped picks the routers that run throughout, so that a leak can build up.
func neverStopped(router int) bool { return router%2 == 0 }

// plan returns a storm's faults in order: one of each kind, and a second loss that
// is the worst. Each lasts from a fifth to half of the storm, so they overlap.
func plan(random *rand.Rand, t *topology.Topology, storm time.Duration) (faults []Fault) {
	for i, kind := range append([]Kind{Loss}, Kinds...) {
		f := Fault{Kind: kind, For: storm/5 + time.Duration(random.Int64N(int64(storm*3/10)))}
		f.At = time.Duration(random.Int64N(int64(storm - f.For)))
		switch kind {
		case Loss, Reordering, Duplicates:
			f.Share = worstLoss
			if i > 0 {
				f.Share *= 0.2 + 0.8*random.Float64()
			}
		case OneWay:
			for _, from := range random.Perm(t.Len())[:t.Len()/4] {
				to := t.Neighbours(from)
				f.Routers = append(f.Routers, from, to[random.IntN(len(to))])
			}
		case Partition:
			f.Routers = around(t, random.IntN(t.Len()), 1+random.IntN(t.Len()/2))
		case Crash, Restart:
			// The two kinds take different routers, lest one start what the other holds down.
			spared := func(r int) bool { return neverStopped(r) || (r%4 == 1) != (kind == Crash) }
			f.Routers = slices.DeleteFunc(random.Perm(t.Len()), spared)
			f.Routers = f.Routers[:min(len(f.Routers), 1+random.IntN(3))]
		case ClockJump:
			f.Routers = random.Perm(t.Len())[:t.Len()/3]
			for range f.Routers {
				f.Years = append(f.Years, 1970+random.IntN(lastYear-1970))
			}
		}
		faults = append(faults, f)
	}
	slices.SortFunc(faults, func(a, b Fault) int { return cmp.Compare(a.At, b.At) })
	return faults
}

// around returns the n routers nearest to one.
func around(t *topology.Topology, centre, n int) []int {
	near := []int{centre}
	for i := 0; i < len(near); i++ {
		for _, r := range t.Neighbours(near[i]) {
			if len(near) < n && !slices.Contains(near, r) {
				near = append(near, r)
			}
		}
	}
	return near
}
