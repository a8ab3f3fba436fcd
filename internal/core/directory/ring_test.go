package directory

import (
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/maptest"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

func TestRingIsBalancedAndOnlyALeaversKeysMove(t *testing.T) {
	const keys = 50000
	members := RingOf(routing.NewMap(1, maptest.Grid(15, 15, 0))).members
	ring, smaller, shares := NewRing(members), NewRing(members[1:]), map[sublayer.RouterID]int{}
	for n := range uint32(keys) {
		position := n * (1 << 32 / keys)
		winners := ring.Winners(position, Winners)
		want := winners[0]
		shares[want.ID]++
		if want == members[0] {
			want = winners[1]
		}
		if got := smaller.Winners(position, 1)[0]; got != want {
			t.Fatalf("a key of %v went to %v", winners, got)
		}
	}
	for _, m := range members {
		if share := float64(shares[m.ID]) * float64(len(members)) / keys; share < 0.7 || share > 1.3 {
			t.Errorf("%v keeps %.2f times its share", m.ID, share)
		}
	}
}
