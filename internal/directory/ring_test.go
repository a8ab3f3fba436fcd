package directory

import (
	"testing"

	"github.com/earshot-mesh/earshot/internal/maptest"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

func TestRingIsBalancedAndOnlyALeaversKeysMove(t *testing.T) {
	const routers, keys = 25, 10000
	members := membersOf(routing.NewMap(1, maptest.Grid(routers, 1, 0)))
	ring, smaller, shares := NewRing(members), NewRing(members[1:]), map[sublayer.RouterID]int{}
	for n := range uint32(keys) {
		position := n * (1 << 32 / keys)
		winners := ring.Winners(position, Winners)
		heir := winners[0]
		if shares[heir.ID]++; heir == members[0] {
			heir = winners[1]
		}
		if got := smaller.Winners(position, 1)[0]; got != heir {
			t.Fatalf("a key of %v went to %v", winners, got)
		}
	}
	for _, m := range members {
		if share := float64(shares[m.ID]) * routers / keys; share < 0.25 || share > 2.5 {
			t.Errorf("%v keeps %.2f times its share", m.ID, share)
		}
	}
}
