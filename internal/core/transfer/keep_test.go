package transfer_test

import (
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

// beside is a provider, a downloader, and a bystander that hears the provider.
func beside(t *testing.T, forwarding string, delivery float64) (*nodetest.Mesh, []*nodetest.Router) {
	mesh := nodetest.New(t, "--policy", "paper", "--forwarding", forwarding)
	mesh.Monitors = forwarding == "unicast"
	mesh.Join(0, 1, 1)
	mesh.Join(0, 2, delivery)
	routers := []*nodetest.Router{mesh.Start(0), mesh.Start(1), mesh.Start(2)}
	mesh.AwaitMaps()
	return mesh, routers
}

func awaitCopy(t *testing.T, r *nodetest.Router, id meshcache.ID) (c meshcache.Copy) {
	t.Helper()
	meshtest.Await(t, 20*time.Second, "the copy is complete", func() bool { c, _ = r.Store.Get(id); return c.Complete })
	return c
}

func TestABystanderFetchesOnlyTheSegmentsThatItMissed(t *testing.T) {
	for _, forwarding := range []string{"broadcast", "unicast"} {
		synctest.Test(t, func(t *testing.T) {
			_, routers := beside(t, forwarding, 0.9)
			data := nodetest.Bytes(1, 12*chunk)
			f := routers[0].Publish("file", data)
			routers[1].Expect("/files/file", data)
			c, sent := awaitCopy(t, routers[2], f.ID), routers[0].Engine.Stats()
			if c.Via != meshcache.Overheard || c.Class != meshcache.Optional {
				t.Errorf("%s: the copy is %v and %v", forwarding, c.Class, c.Via)
			}
			if sent.ChunksServed != 12 || sent.SegmentsMended < 30 || sent.SegmentsMended > 100 {
				t.Errorf("%s: %d chunks were sent, and %d of 588 segments again", forwarding, sent.ChunksServed, sent.SegmentsMended)
			}
		})
	}
}

func TestACopyIsFinishedOnlyIfMostOfItWasHeard(t *testing.T) {
	for heard, finished := range map[uint32]bool{10: true, 4: false} {
		synctest.Test(t, func(t *testing.T) {
			mesh, routers := beside(t, "unicast", 1)
			data := nodetest.Bytes(1, 12*chunk)
			f := routers[0].Publish("file", data)
			bystander := routers[2].Identity.ID
			onData(mesh, func(_, to int, f *sublayer.Frame) bool {
				return to != 2 || f.Route.Last() == bystander || f.Segment.Chunk < heard
			})
			routers[1].Expect("/files/file", data)
			time.Sleep(10 * time.Second)
			if c, _ := routers[2].Store.Get(f.ID); c.Complete != finished || !finished && c.Chunks() != heard {
				t.Errorf("having heard %d chunks, the bystander has %d", heard, c.Chunks())
			}
		})
	}
}

func TestARelayAnswersForTheChunksThatItHas(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		line := nodetest.New(t, "--policy", "paper").StartGrid(3, 1, 1)
		data := nodetest.Bytes(1, 10*chunk)
		f := line[0].Publish("file", data)
		time.Sleep(time.Second)
		r, err := line[1].Engine.Open(t.Context(), f.ID, nil)
		if err != nil {
			t.Fatal(err)
		}
		if err := r.Expect(chunk); err != nil {
			t.Fatal(err)
		}
		r.Close()
		time.Sleep(10 * time.Second)

		line[2].Expect("/files/file", data)
		if publisher, relay := line[0].Engine.Stats().ChunksServed, line[1].Engine.Stats().ChunksServed; publisher != 10 || relay != 1 {
			t.Errorf("the publisher sent %d chunks and the relay %d, want 10 and 1", publisher, relay)
		}
		awaitCopy(t, line[1], f.ID)
	})
}

// A reader that has gone may leave chunks in memory that were never saved.
func TestChunksThatAreReadFromMemoryReachTheCopy(t *testing.T) {
	for _, inMemory := range [][]uint32{{0}, {0, 1, 2}, {3}, {1, 3}} {
		synctest.Test(t, func(t *testing.T) {
			// Router 1 relays the chunks, and under this policy a relay keeps nothing.
			line := nodetest.New(t, "--policy", "greedydual").StartGrid(3, 1, 1)
			data := nodetest.Bytes(1, 4*chunk)
			f := line[0].Publish("file", data)
			time.Sleep(time.Second)
			read := func(r *nodetest.Router, n uint32) {
				file, err := r.Engine.Open(t.Context(), f.ID, nil)
				if err != nil {
					t.Fatal(err)
				}
				defer file.Close()
				if _, err := file.Seek(int64(n)*chunk, io.SeekStart); err != nil || file.Expect(chunk) != nil {
					t.Fatalf("cannot read chunk %d", n)
				}
			}
			for _, n := range inMemory {
				read(line[2], n)
			}
			line[1].Expect("/files/file", data)
			time.Sleep(time.Second)
			c, err := line[1].Store.Get(f.ID)
			if served := line[0].Engine.Stats().ChunksServed; err != nil || !c.Complete || served != 4 {
				t.Errorf("with %v in memory, the copy has %d chunks, and %d were sent: %v", inMemory, c.Chunks(), served, err)
			}
		})
	}
}
