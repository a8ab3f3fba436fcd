package crowd

import (
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/maptest"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

func TestACrowdsTreeHasFewTransmitters(t *testing.T) {
	m := routing.NewMap(1, maptest.Grid(5, 5, 0))
	parents, transmitters := map[sublayer.RouterID]sublayer.RouterID{}, map[sublayer.RouterID]bool{}
	for _, r := range m.Routers()[1:] {
		route := new(Trees).Route(m.SeenFrom(r.ID), 1)
		if best, _, _ := m.Distance(1, r.ID); m.Throughput(route) == 0 || route[0] != 1 || route.Last() != r.ID || route.Hops() > best+2 {
			t.Fatalf("the way to %v is %v", r.ID, route)
		}
		for i, child := range route[1:] {
			if known, ok := parents[child]; ok && known != route[i] {
				t.Fatalf("routers disagree about the parent of %v", child)
			}
			parents[child], transmitters[route[i]] = route[i], true
		}
	}
	if len(transmitters) > 12 {
		t.Errorf("%d of 25 routers transmit", len(transmitters))
	}
}
