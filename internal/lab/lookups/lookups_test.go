package lookups

import (
	"fmt"
	"math"
	"testing"
)

func TestTwoRoutersCostWhatTheyMust(t *testing.T) {
	got := Run(Scenario{Width: 2, Height: 1, Rate: 1, Requests: 2000, Seed: 1})
	// The holder is next door, and so is the keeper about half of the time.
	if flood := got[0]; flood.Messages != 2 || flood.Hops != 1 || math.Abs(flood.Delay-broadcast-unicast) > 1e-9 {
		t.Errorf("flooding: %+v", flood)
	}
	if ring := got[1]; math.Abs(ring.Messages-1) > 0.3 || ring.Hops != 1 || math.Abs(ring.Delay-ring.Messages*unicast) > 1e-9 {
		t.Errorf("the ring: %+v", ring)
	}
}

func TestCachedAnswersServeABusyMeshButFindNoNearerHolder(t *testing.T) {
	s := Scenario{Width: 7, Height: 7, Rate: 0.1, Requests: 2000, Seed: 1}
	quiet := Run(s)
	if again := Run(s); again != quiet {
		t.Errorf("one seed gave %v and %v", quiet, again)
	}
	s.Rate = 30
	hectic := Run(s)
	if quiet[2].Cached > 0.1 || hectic[2].Cached < 0.3 || hectic[2].Hops <= hectic[1].Hops || hectic[1].Hops != hectic[0].Hops {
		t.Errorf("quiet: %+v\nbusy: %+v", quiet, hectic)
	}
}

// BenchmarkWays prints the table of docs/performance.md.
func BenchmarkWays(b *testing.B) {
	for _, rate := range []float64{0.1, 1, 10, 100} {
		b.Run(fmt.Sprint(rate), func(b *testing.B) {
			for b.Loop() {
				for way, r := range Run(busy(rate)) {
					b.Logf("%-8s %5.1f messages, %.2f ms, %.2f hops, %2.0f %% cached", ways[way], r.Messages, r.Delay, r.Hops, 100*r.Cached)
				}
			}
		})
	}
}
