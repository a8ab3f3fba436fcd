package transfer

import (
	"bytes"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/maptest"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

func TestMixesMendEveryNeighbourInFewFrames(t *testing.T) {
	const count = 52
	rng := rand.New(rand.NewPCG(1, 2))
	block := make([]byte, (count-1)*sublayer.MaxBody+99)
	for i := range block {
		block[i] = byte(rng.Uint32())
	}
	frame := func(mix uint64) *sublayer.Frame {
		f := &sublayer.Frame{Route: sublayer.Route{1, 2}, Segment: sublayer.Segment{Count: count}}
		cutSegment(f, block, mix, nil)
		return f
	}

	var sent, worst, plain int
	for range 100 {
		var pieces []*piece
		var haves []uint64
		for range 1 + rng.IntN(6) {
			p := new(piece)
			for i := range count {
				if rng.IntN(10) > 0 {
					p.add(frame(1<<i), true, time.Time{})
				}
			}
			pieces, haves = append(pieces, p), append(haves, p.have)
		}
		mixes := planMixes(count, haves, true)
		for _, p := range pieces {
			// Each frame stands alone, so their order does not matter.
			for _, i := range rng.Perm(len(mixes)) {
				p.add(frame(mixes[i]), true, time.Time{})
			}
			if !p.whole() || !bytes.Equal(p.buf[:p.length], block) {
				t.Fatalf("neighbours with %x were sent %x, and one has not the block", haves, mixes)
			}
		}
		sent, plain = sent+len(mixes), plain+len(planMixes(count, haves, false))
		worst += count - bits.OnesCount64(slices.MinFunc(haves, func(a, b uint64) int { return bits.OnesCount64(a) - bits.OnesCount64(b) }))
	}
	if 10*sent > 13*worst || 10*sent > 6*plain {
		t.Errorf("mixing took %d frames, against %d unmixed and a floor of %d", sent, plain, worst)
	}
}

func TestACrowdsTreeHasFewTransmitters(t *testing.T) {
	m := routing.NewMap(1, maptest.Grid(5, 5, 0))
	parents, transmitters := map[sublayer.RouterID]sublayer.RouterID{}, map[sublayer.RouterID]bool{}
	for _, r := range m.Routers()[1:] {
		route := treeRoute(m.SeenFrom(r.ID), 1, r.ID)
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
