package transfer_test

import (
	"context"
	"crypto/ed25519"
	"io"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/lab/topology"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/sublayer"
)

// provide makes a router the gateway of a file, and returns a function that reads
// all of it, given what the keeper said.
func provide(t *testing.T, gateway *nodetest.Router, chunks int) (read func(*nodetest.Router, directory.Info)) {
	data := nodetest.Bytes(1, chunks*chunk)
	size := int64(len(data))
	stream := content.NewStream(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), 7, size)
	t.Cleanup(gateway.Engine.Provide(stream.ID(), size, directory.Info{}, func(_ context.Context, n uint32) (content.Block, error) {
		return stream.Seal(n, data[n*chunk:][:chunk], int(n) == chunks-1), nil
	}))
	return func(r *nodetest.Router, info directory.Info) {
		file, err := r.Engine.Open(t.Context(), stream.ID(), &transfer.Hint{Size: size, Router: gateway.Identity.ID, Info: &info})
		if err != nil {
			t.Error(err)
			return
		}
		defer file.Close()
		if got, err := io.ReadAll(file); err != nil || !slices.Equal(got, data) {
			t.Errorf("read %d of %d bytes: %v", len(got), size, err)
		}
	}
}

func TestRoutersThatAskThroughEachOtherDoNotWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		mesh := nodetest.New(t, "--cache-size", "0")
		var ring []*nodetest.Router
		for n := range 5 {
			mesh.Join(n, (n+1)%5, 1)
			ring = append(ring, mesh.Start(n))
		}
		mesh.AwaitMaps()
		// Each of the two that are farthest from the gateway shuns its own way there.
		for range 3 {
			ring[2].Trust.Corrupt(sublayer.Route{ring[1].Identity.ID, ring[2].Identity.ID})
			ring[3].Trust.Corrupt(sublayer.Route{ring[4].Identity.ID, ring[3].Identity.ID})
		}
		read, start := provide(t, ring[0], 12), time.Now()
		together(ring[2:4], func(r *nodetest.Router) { read(r, directory.Info{Web: true}) })
		if took := time.Since(start); took > time.Second {
			t.Errorf("the downloads took %v", took)
		}
	})
}

func TestTheGatewayIsAskedOnceAPartialHolderFails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		line := nodetest.New(t, "--cache-size", "0").StartGrid(7, 1, 1)
		info := directory.Info{Web: true}
		for _, r := range line[:6] {
			info.Holders = append(info.Holders, directory.Holder{Router: r.Identity.ID, Partial: true})
		}
		provide(t, line[0], 2)(line[6], info)
		if n := line[6].Engine.Stats().Switches; n != 1 {
			t.Errorf("%d providers were given up, want 1", n)
		}
	})
}

// Community meshes are roofs full of radios, joined by single links that all of a
// crowd's traffic must cross.
func TestACrowdCrossesBusyBridgesWhileLinksFail(t *testing.T) {
	const roofs, each, chunks = 5, 4, 16
	var edges [][2]int
	for a := range roofs * each {
		for b := a + 1; b < roofs*each; b++ {
			if a/each == b/each || b == a+1 {
				edges = append(edges, [2]int{a, b})
			}
		}
	}
	topo, err := topology.FromEdges(roofs*each, edges)
	if err != nil {
		t.Fatal(err)
	}
	synctest.Test(t, func(t *testing.T) {
		mesh := nodetest.New(t, "--cache-size", "0")
		mesh.Monitors = true
		routers, radio := mesh.StartOnRadio(topo, 1)
		read, before := provide(t, routers[0], chunks), radio.Stats()
		var faults sync.WaitGroup
		defer faults.Wait()
		faults.Go(func() {
			random := rand.New(rand.NewPCG(1, 0))
			for range 5 {
				time.Sleep(200 * time.Millisecond)
				r := routers[random.IntN(len(routers))]
				if links := r.Layer.Links(); len(links) > 0 {
					r.Layer.Drop(links[random.IntN(len(links))].LinkID)
				}
			}
		})
		together(routers[1:], func(r *nodetest.Router) { read(r, directory.Info{Web: true}) })

		// A cache on every router would send the file once to each.
		once := chunks * 48 * sublayer.Airtime(54).Seconds() / topology.DefaultDelivery
		if times := radio.Since(before).Airtime.Seconds() / once; times > float64(len(routers)-1) {
			t.Errorf("the crowd took the airtime of %.1f transmissions of the file", times)
		}
	})
}
