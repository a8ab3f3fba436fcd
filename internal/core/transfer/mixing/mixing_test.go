package mixing_test

import (
	"bytes"
	"crypto/ed25519"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/transfer/mixing"
	"github.com/earshot-mesh/earshot/internal/core/transfer/piece"
	"github.com/earshot-mesh/earshot/internal/core/transfer/serve"
	"github.com/earshot-mesh/earshot/sublayer"
)

func TestMixesRepairEveryNeighbourInFewFrames(t *testing.T) {
	const count = 52
	rng := rand.New(rand.NewPCG(1, 2))
	data := make([]byte, content.ChunkSize)
	for i := range data {
		data[i] = byte(rng.Uint32())
	}
	stream := content.NewStream(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), 7, content.ChunkSize)
	id, block := stream.ID(), stream.Seal(0, data, true)
	frame := func(mix uint64) *sublayer.Frame {
		f := &sublayer.Frame{Route: sublayer.Route{1, 2}, Segment: sublayer.Segment{File: id.Short(), Count: count}}
		piece.Cut(f, block, mix, nil)
		return f
	}

	var sent, worst, plain int
	for range 100 {
		var tables []*piece.Table
		var haves []uint64
		for range 1 + rng.IntN(6) {
			p := piece.NewTable()
			for i := range count {
				if rng.IntN(10) > 0 {
					p.Add(frame(1<<i), true, true, time.Time{})
				}
			}
			tables, haves = append(tables, p), append(haves, p.State(piece.ID{File: id.Short()}).Have)
		}
		mixes := mixing.Plan(count, haves)
		for _, p := range tables {
			// Each frame stands alone, so their order does not matter.
			for _, i := range rng.Perm(len(mixes)) {
				p.Add(frame(mixes[i]), true, true, time.Time{})
			}
			if !bytes.Equal(p.Block(id, 0), block) {
				t.Fatalf("neighbours with %x were sent %x, and one has not the block", haves, mixes)
			}
		}
		sent, plain = sent+len(mixes), plain+len(serve.Plain.Plan(count, haves))
		worst += count - bits.OnesCount64(slices.MinFunc(haves, func(a, b uint64) int { return bits.OnesCount64(a) - bits.OnesCount64(b) }))
	}
	if 10*sent > 13*worst || 10*sent > 6*plain {
		t.Errorf("mixing took %d frames, against %d unmixed and a floor of %d", sent, plain, worst)
	}
}
