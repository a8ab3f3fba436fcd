package trust

import (
	"slices"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/maptest"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

func TestTrustIsLostQuicklyAndRegainedSlowly(t *testing.T) {
	s, route := NewScores(), sublayer.Route{3, 2, 1}
	count := func(event func(sublayer.Route)) (n int) {
		for was := s.Trusted(2); s.Trusted(2) == was && n < 100; n++ {
			event(route)
		}
		return n
	}
	if n := count(s.Corrupt); n != 3 || s.Trusted(3) || !s.Trusted(1) {
		t.Errorf("after %d bad chunks, the provider's trust is %v and our own %v", n, s.Trusted(3), s.Trusted(1))
	}
	if n := count(s.Delivered); n < 20 || n > 40 {
		t.Errorf("%d valid chunks won trust back", n)
	}
	count(s.Delivered)
	if len(s.standings) != 0 {
		t.Errorf("%d routers in good standing are remembered", len(s.standings))
	}
	if n := count(s.Stalled); n != 5 {
		t.Errorf("%d stalls lost trust", n)
	}
}

func TestAvoidingDetoursOnlyWhereItCan(t *testing.T) {
	s, grid, line := NewScores(), routing.NewMap(1, maptest.Grid(3, 2, 0)), routing.NewMap(1, maptest.Grid(3, 1, 0))
	if s.Avoiding(grid) != grid {
		t.Error("with all trusted, the map was drawn again")
	}
	for range 3 {
		s.Corrupt(sublayer.Route{2, 1})
	}
	first := s.Avoiding(grid)
	if got := first.Route(3, 1); !slices.Equal(got, sublayer.Route{3, 6, 5, 4, 1}) || s.Avoiding(grid) != first {
		t.Errorf("the detour is %v, or was not kept", got)
	}
	if got := grid.Route(3, 1); got.Hops() != 2 {
		t.Errorf("the plain map's route became %v", got)
	}
	if got := s.Avoiding(line).Route(3, 1); got.Hops() != 2 {
		t.Errorf("the only route became %v", got)
	}
}

func TestARouterThatAHeadListsIsAvoided(t *testing.T) {
	s, adverts := NewScores(), maptest.Grid(3, 2, 0)
	adverts[4].Profile.Distrusts = []sublayer.RouterID{1, 2}
	if got := s.Avoiding(routing.NewMap(1, adverts)).Route(3, 1); slices.Contains(got, 2) || s.Trusted(2) || !s.Trusted(1) {
		t.Errorf("the route is %v; trust in the relay is %v, and in ourselves %v", got, s.Trusted(2), s.Trusted(1))
	}
}

func TestProbesOfAFaultyRouterThinOut(t *testing.T) {
	st, now := standing{score: 1}, time.Now()
	for range 2 {
		st.fail(now)
		if st.confirmed() {
			t.Fatal("one moment's failures confirmed a fault")
		}
	}
	for _, want := range []float64{10, 20, 40, 80, 120, 120} {
		now = st.probeAt
		st.fail(now)
		if !st.confirmed() || st.probeAt.Sub(now).Seconds() != want {
			t.Fatalf("the next probe is in %v, not %v s", st.probeAt.Sub(now), want)
		}
	}
	for _, want := range []bool{true, false} {
		st.pass(now)
		if st.distrusted != want {
			t.Errorf("after a passed probe, distrust is %v", st.distrusted)
		}
	}
}
