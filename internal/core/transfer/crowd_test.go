package transfer_test

import (
	"context"
	"crypto/ed25519"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/sublayer"
)

func together(routers []*nodetest.Router, do func(*nodetest.Router)) {
	var all sync.WaitGroup
	for _, r := range routers {
		all.Go(func() { do(r) })
	}
	all.Wait()
}

// served is how many times over a file of so many chunks has been put on the air.
func served(routers []*nodetest.Router, chunks int) (times float64) {
	for _, r := range routers {
		s := r.Engine.Stats()
		times += (float64(s.ChunksServed) + float64(s.SegmentsRelayed+s.SegmentsMended)/48) / float64(chunks)
	}
	return times
}

func TestACrowdSharesTransmissions(t *testing.T) {
	// Fifteen downloads, each by itself, would cross 48 hops. What is asked for before
	// the crowd is known costs more or less, as the first wants happen to race.
	const chunks, early = 24, 8
	for monitors, most := range map[bool]float64{true: 8.5, false: 15.5} {
		synctest.Test(t, func(t *testing.T) {
			mesh := nodetest.New(t, "--cache-size", "0")
			mesh.Monitors = monitors
			routers := mesh.StartGrid(4, 4, 1)
			data := nodetest.Bytes(1, chunks*chunk)
			routers[0].Publish("file", data)
			time.Sleep(time.Second)
			var late atomic.Int64
			onData(mesh, func(_, to int, f *sublayer.Frame) bool {
				if f.Segment.Chunk >= early && f.Route[f.Hop+1] == routers[to].Identity.ID {
					late.Add(1)
				}
				return true
			})
			together(routers[1:], func(r *nodetest.Router) { r.Expect("/files/file", data) })
			if times := float64(late.Load()) / 49 / (chunks - early); times > most {
				t.Errorf("monitors %v: a chunk was sent %.1f times, want at most %v", monitors, times, most)
			}
			if times := served(routers, chunks); times > most+3 {
				t.Errorf("monitors %v: with its start, the file was sent %.1f times", monitors, times)
			}
		})
	}
}

func TestNeighboursWithNoMonitorsShareBroadcastsAndRepairs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		mesh := nodetest.New(t)
		routers := []*nodetest.Router{mesh.Start(0)}
		for n := 1; n <= 6; n++ {
			mesh.Join(0, n, 1)
			routers = append(routers, mesh.Start(n))
		}
		mesh.AwaitMaps()
		data := nodetest.Bytes(1, 16*chunk)
		routers[0].Publish("file", data)
		time.Sleep(time.Second)
		onData(mesh, func(_, to int, f *sublayer.Frame) bool {
			return !f.Group || f.Segment.Repair || int(f.Segment.Index)%12 != to
		})
		together(routers[1:], func(r *nodetest.Router) { r.Expect("/files/file", data) })
		s, group := routers[0].Engine.Stats(), routers[0].Layer.Stats().SentGroup
		if times := served(routers, 16); times > 2.5 || group < 12*48 || s.SegmentsMixed < s.SegmentsMended/4 {
			t.Errorf("the file was sent %.1f times, with %d group frames; %+v", times, group, s)
		}
	})
}

func TestACrowdOutlivesItsBusiestRelay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		mesh := nodetest.New(t, "--cache-size", "0")
		mesh.Monitors = true
		routers := mesh.StartGrid(3, 3, 1)
		data := nodetest.Bytes(1, 16*chunk)
		routers[0].Publish("file", data)
		time.Sleep(time.Second)
		halfway := make(chan struct{})
		reached := sync.OnceFunc(func() { close(halfway) })
		onData(mesh, func(from, _ int, f *sublayer.Frame) bool {
			if from == 4 && f.Segment.Chunk == 8 {
				reached()
			}
			return true
		})
		together(routers[1:], func(r *nodetest.Router) {
			if r != routers[4] {
				r.Expect("/files/file", data)
				return
			}
			select {
			case <-halfway:
				r.Stop()
			case <-time.After(time.Minute):
				t.Error("the centre was not on the crowd's tree")
			}
		})
	})
}

func TestASlowSourceIsAskedOnceForAllItsReaders(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := nodetest.New(t).StartGrid(3, 1, 1)
		data := nodetest.Bytes(1, 5*chunk+7)
		chunks := slices.Collect(slices.Chunk(data, chunk))
		stream := content.NewStream(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), 7, content.UnknownSize)
		var produced atomic.Int32
		defer routers[0].Engine.Provide(stream.ID(), content.UnknownSize, directory.Info{}, func(_ context.Context, n uint32) (content.Block, error) {
			if int(n) >= len(chunks) {
				return nil, io.EOF
			}
			produced.Add(1)
			time.Sleep(20 * time.Second)
			return stream.Seal(n, chunks[n], int(n) == len(chunks)-1), nil
		})()
		together(routers, func(r *nodetest.Router) {
			hint := &transfer.Hint{Size: content.UnknownSize, Router: routers[0].Identity.ID, Info: &directory.Info{Web: true}}
			file, err := r.Engine.Open(t.Context(), stream.ID(), hint)
			if err != nil {
				t.Error(err)
				return
			}
			defer file.Close()
			if got, err := io.ReadAll(file); err != nil || !slices.Equal(got, data) {
				t.Errorf("read %d of %d bytes: %v", len(got), len(data), err)
			}
		})
		if c := awaitCopy(t, routers[0], stream.ID()); int(produced.Load()) != len(chunks) || c.Class.String() != "original" {
			t.Errorf("%d chunks were produced, and the gateway's copy is %v", produced.Load(), c.Class)
		}
	})
}

func TestAListenerThatHeardNothingAsksAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		mesh := nodetest.New(t, "--unicast-rate", "1")
		mesh.Monitors = true
		mesh.Join(0, 1, 1)
		mesh.Join(0, 2, 1)
		routers := []*nodetest.Router{mesh.Start(0), mesh.Start(1), mesh.Start(2)}
		mesh.AwaitMaps()
		data := nodetest.Bytes(1, 48*chunk) // which takes longer than a download waits
		routers[0].Publish("file", data)
		time.Sleep(time.Second)
		onData(mesh, func(_, to int, f *sublayer.Frame) bool {
			return f.Segment.Chunk != 2 || f.Route.Last() == routers[to].Identity.ID
		})
		together(routers[1:], func(r *nodetest.Router) { r.Expect("/files/file", data) })
	})
}
