package transfer_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/sublayer"
)

const chunk = content.ChunkSize

// onData calls do for each segment on the air, and drops those that it refuses.
func onData(m *nodetest.Mesh, do func(from, to int, f *sublayer.Frame) bool) {
	m.SetTap(func(from, to int, b []byte) bool {
		f := new(sublayer.Frame)
		return f.Parse(b) != nil || f.Kind != sublayer.KindData || do(from, to, f)
	})
}

func TestFilesOfEverySizeCrossALossyLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := nodetest.New(t).StartGrid(4, 1, 0.85)
		for i, size := range []int{0, 1, chunk - 1, chunk, chunk + 1, 10*chunk + 5} {
			data := nodetest.Bytes(byte(i), size)
			f := routers[0].Publish(fmt.Sprint(size), data)
			routers[3].Expect("/content/"+f.ID.String(), data)
			routers[2].Expect("/files/"+f.Name, data)
		}
	})
}

func TestARangeFetchesOnlyItsChunks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := nodetest.New(t).StartGrid(2, 1, 1)
		data := nodetest.Bytes(1, 40*chunk)
		f := routers[0].Publish("file", data)
		req, _ := routers[1].Client.NewRequest(t.Context(), http.MethodGet, "/files/file", nil)
		req.Header.Set("Range", "bytes=655350-655370")
		resp, err := routers[1].Client.Do(req)
		if err != nil {
			t.Fatal(err)
		}
		defer resp.Body.Close()
		if got, _ := io.ReadAll(resp.Body); resp.StatusCode != http.StatusPartialContent || !bytes.Equal(got, data[655350:655371]) {
			t.Errorf("got %s and %d bytes", resp.Status, len(got))
		}
		if c, _ := routers[1].Store.Get(f.ID); c.Chunks() != 2 || routers[0].Engine.Stats().ChunksServed != 2 {
			t.Errorf("a range over two chunks left %d", c.Chunks())
		}

		routers[1].Expect("/files/file", data)
		if served := routers[0].Engine.Stats().ChunksServed; served != 40 {
			t.Errorf("the partial copy did not resume: %d chunks were sent in all", served)
		}
	})
}

func TestClientsShareOneTransfer(t *testing.T) {
	for _, cache := range []string{"0", "1GiB"} {
		synctest.Test(t, func(t *testing.T) {
			routers := nodetest.New(t, "--cache-size", cache).StartGrid(2, 1, 1)
			data := nodetest.Bytes(1, 20*chunk)
			routers[0].Publish("file", data)
			var clients sync.WaitGroup
			for range 10 {
				clients.Go(func() { routers[1].Expect("/files/file", data) })
			}
			clients.Wait()
			if served := routers[0].Engine.Stats().ChunksServed; served != 20 {
				t.Errorf("cache %s: ten clients cost %d chunks, want 20", cache, served)
			}
		})
	}
}

func TestTwoProvidersAreUsedOnlyWhereThatIsFaster(t *testing.T) {
	// Two next door take turns on the air. Two on either side, far off, do not.
	for routers, both := range map[int]bool{3: false, 7: true} {
		synctest.Test(t, func(t *testing.T) {
			line := nodetest.New(t, "--cache-size", "0").StartGrid(routers, 1, 1)
			data := nodetest.Bytes(1, 16*chunk)
			line[0].Publish("left", data)
			line[routers-1].Publish("right", data)
			time.Sleep(time.Second)
			line[routers/2].Expect("/files/left", data)
			left, right := line[0].Engine.Stats().ChunksServed, line[routers-1].Engine.Stats().ChunksServed
			if left+right != 16 || (left > 0 && right > 0) != both {
				t.Errorf("on a line of %d, the ends sent %d and %d chunks", routers, left, right)
			}
		})
	}
}

func TestADownloadSwitchesProviderInMidFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		mesh := nodetest.New(t, "--cache-size", "0")
		line := mesh.StartGrid(5, 1, 1)
		data := nodetest.Bytes(1, 20*chunk)
		line[0].Publish("near", data)
		line[4].Publish("far", data)
		time.Sleep(time.Second)
		onData(mesh, func(from, _ int, f *sublayer.Frame) bool { return from != 0 || f.Segment.Chunk < 8 })
		line[1].Expect("/files/near", data)
		if far := line[4].Engine.Stats().ChunksServed; far != 12 || line[1].Engine.Stats().Switches == 0 {
			t.Errorf("the second provider sent %d chunks, want the last 12", far)
		}
	})
}

func TestACorruptChunkIsCountedAndFetchedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		mesh := nodetest.New(t, "--cache-size", "0")
		line := mesh.StartGrid(3, 1, 1)
		data := nodetest.Bytes(1, 4*chunk)
		line[0].Publish("file", data)
		var harmed atomic.Bool
		onData(mesh, func(_, _ int, f *sublayer.Frame) bool {
			if f.Segment.Chunk == 2 && f.Segment.Index == 9 && !harmed.Swap(true) {
				f.Body[0]++
			}
			return true
		})
		line[2].Expect("/files/file", data)
		// The relay's own piece is as bad, and it must not serve that again.
		if relay, end := line[1].Engine.Stats().ChunksCorrupt, line[2].Engine.Stats().ChunksCorrupt; relay != 1 || end != 1 {
			t.Errorf("the relay counted %d corrupt chunks and the downloader %d", relay, end)
		}
	})
}

func TestADownloadThatCannotEndSaysWhy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		mesh := nodetest.New(t, "--cache-size", "0")
		line := mesh.StartGrid(3, 1, 1)
		line[0].Publish("file", nodetest.Bytes(1, 8*chunk))
		time.Sleep(time.Second)
		onData(mesh, func(_, _ int, f *sublayer.Frame) bool {
			f.Body[len(f.Body)-1] ^= byte(f.Segment.Chunk / 4)
			return true
		})
		if _, err := line[1].Get("/files/file"); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("a file whose second half is always corrupt gave %v", err)
		}

		line[0].Stop()
		mesh.AwaitMaps()
		for path, want := range map[string]int{
			"/files/file":                       http.StatusServiceUnavailable,
			"/files/other":                      http.StatusNotFound,
			"/content/" + content.ID{}.String(): http.StatusNotFound,
		} {
			start := time.Now()
			_, err := line[2].Get(path)
			if refusal, ok := errors.AsType[*api.Error](err); !ok || refusal.Status != want || time.Since(start) > 5*time.Second {
				t.Errorf("GET %s gave %v after %v, want status %d", path, err, time.Since(start), want)
			}
		}
	})
}
