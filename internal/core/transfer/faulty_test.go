package transfer_test

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

// pretend has routers tell the keeper that they have pinned all of a file.
func pretend(id content.ID, size int64, liars ...*nodetest.Router) {
	for _, r := range liars {
		r.News.Changed(meshcache.Copy{ID: id, Size: size, Class: meshcache.Original, Complete: true, Pinned: true})
	}
	time.Sleep(time.Second)
}

// star returns a reader with some neighbours, and a router that is two hops away
// through none of those.
func star(t *testing.T, neighbours int) (m *nodetest.Mesh, reader, far *nodetest.Router, near []*nodetest.Router) {
	m = nodetest.New(t)
	m.Join(0, 1, 1)
	m.Join(1, 2, 1)
	reader, _, far = m.Start(0), m.Start(1), m.Start(2)
	for n := range neighbours {
		m.Join(0, 3+n, 1)
		near = append(near, m.Start(3+n))
	}
	m.AwaitMaps()
	time.Sleep(10 * time.Second) // for the ring to come to rest
	return m, reader, far, near
}

func TestAFaultyHolderCostsBoundedTime(t *testing.T) {
	for fault, c := range map[string]struct {
		liars  int
		size   int64
		sends  func(ctx context.Context, valid content.Block) (content.Block, error)
		within time.Duration
	}{
		"lacks the file":        {liars: 1, within: time.Second},
		"understates its size":  {liars: 1, size: 7, within: time.Second},
		"overstates its size":   {liars: 1, size: content.MaxSize, within: time.Second},
		"fills the list of all": {liars: 18, within: 2 * time.Second},
		"sends bad chunks": {liars: 1, within: time.Second, sends: func(_ context.Context, b content.Block) (content.Block, error) {
			b[len(b)-1]++
			return b, nil
		}},
		"says to wait for ever": {liars: 1, within: 8 * time.Second, sends: func(ctx context.Context, _ content.Block) (content.Block, error) {
			<-ctx.Done()
			return nil, ctx.Err()
		}},
	} {
		t.Run(fault, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				_, reader, far, liars := star(t, c.liars)
				data := nodetest.Bytes(1, 3*chunk)
				f := far.Publish("file", data)
				if c.size == 0 {
					c.size = f.Size
				}
				pretend(f.ID, c.size, liars...)
				if c.sends != nil {
					liars[0].Engine.Provide(f.ID, f.Size, directory.Info{}, func(ctx context.Context, n uint32) (content.Block, error) {
						b, err := far.Store.Read(f.ID, n, make([]byte, meshcache.BufferSize))
						if err != nil {
							return nil, err
						}
						return c.sends(ctx, b)
					})
				}
				began := time.Now()
				reader.Expect("/content/"+f.ID.String(), data)
				took, switches := time.Since(began), reader.Engine.Stats().Switches
				t.Logf("%v, %d switches", took, switches)
				if took > c.within || switches == 0 {
					t.Errorf("want the liar tried, and the file within %v", c.within)
				}
			})
		})
	}
}

func TestAFileThatOnlyLiarsHoldFailsSoon(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, reader, _, liars := star(t, 3)
		id := content.ID{1}
		pretend(id, 3*chunk, liars...)
		began := time.Now()
		_, err := reader.Get("/content/" + id.String())
		refusal, _ := errors.AsType[*api.Error](err)
		t.Log(time.Since(began))
		if refusal == nil || refusal.Status != http.StatusServiceUnavailable ||
			!strings.Contains(refusal.Message, "said to hold it do not") || time.Since(began) > 2*time.Second {
			t.Errorf("got %v", err)
		}
	})
}

func TestAHolderOfNothingButBadChunksCostsBoundedAir(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, reader, _, near := star(t, 1)
		f := near[0].Publish("file", nodetest.Bytes(1, 3*chunk))
		onData(m, func(_, _ int, f *sublayer.Frame) bool { f.Body[len(f.Body)-1]++; return true })
		began := time.Now()
		_, err := reader.Get("/files/file")
		took, sent := time.Since(began), near[0].Engine.Stats().ChunksServed
		t.Logf("%v, %d chunks", took, sent)
		if err == nil || !strings.Contains(err.Error(), "no valid chunk") || took > 20*time.Second || sent > 36 {
			t.Errorf("got %v", err)
		}
		if c, err := reader.Store.Get(f.ID); err == nil {
			t.Errorf("it kept %+v", c)
		}
	})
}
