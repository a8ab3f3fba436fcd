package e2e_test

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

var storageKills = flag.Int("kills", 5, "how often TestKillsLoseNothing kills the daemon")

// A killLedger is what a router that is being killed has acknowledged.
type killLedger struct {
	client    *api.Client
	random    *rand.Rand
	published []file
	uploads   int
}

// upload publishes and removes until the daemon dies.
func (l *killLedger) upload(ctx context.Context) {
	for {
		if len(l.published) > 8 {
			old := l.published[0]
			l.published = l.published[1:]
			if l.client.Call(ctx, http.MethodDelete, api.Path("/files/", old.Name), nil) != nil {
				return
			}
		}
		data := nodetest.Bytes(byte(l.random.Uint32()), l.random.IntN(5*chunk))
		f, err := l.client.Publish(ctx, fmt.Sprint("upload/", l.random.Uint64()), bytes.NewReader(data), int64(len(data)))
		if err != nil {
			return
		}
		l.published, l.uploads = append(l.published, file{f, data}), l.uploads+1
	}
}

// killDownload reads files until the daemon dies, and returns how many were whole.
func killDownload(t *testing.T, c *api.Client, files []file, first int) (whole int) {
	for ; ; whole++ {
		f := files[(first+whole)%len(files)]
		resp, err := c.Open(t.Context(), "/content/"+f.ID.String())
		if err != nil {
			return whole
		}
		got, err := io.ReadAll(resp.Body)
		resp.Body.Close()
		endedEarlyInSilence := err == nil && len(got) != len(f.data)
		if !bytes.HasPrefix(f.data, got) || endedEarlyInSilence {
			t.Errorf("%s came with wrong bytes", f.Name)
		}
		if err != nil {
			return whole
		}
	}
}

// The daemon is killed as it publishes, removes, caches and evicts, and now and
// then as it starts.
func TestKillsLoseNothing(t *testing.T) {
	mesh := labtest.Start(t, lab.Config{
		Topology: labtest.Topology(t, "line:2", 0), UnicastRate: 300, MulticastRate: 300,
		RouterFlags: map[int][]string{0: {"--cache-size", "0"}, 1: {"--cache-size", "1MiB", "--policy", "greedydual"}},
	})
	source, victim := mesh.Routers[0], mesh.Routers[1]
	var files []file
	for _, name := range []string{"a", "b", "c", "d", "e", "f"} {
		files = append(files, publish(t, source, name, 4*chunk+1))
	}
	random := rand.New(rand.NewPCG(1, 2))
	ledger := &killLedger{client: clientOf(t, victim), random: rand.New(rand.NewPCG(3, 4))}
	ledger.published = []file{publish(t, victim, "first", chunk)}
	id := statusOf(t, victim).Router.ID
	var downloads int
	var evicted int64
	for kill := range *storageKills {
		var working sync.WaitGroup
		working.Go(func() { ledger.upload(t.Context()) })
		working.Go(func() { downloads += killDownload(t, ledger.client, files, kill) })
		time.Sleep(time.Duration(random.IntN(400)) * time.Millisecond) // the random moment
		evicted += statusOf(t, victim).Cache.Evicted
		time.Sleep(time.Duration(random.IntN(50_000)) * time.Microsecond)
		victim.Kill()
		working.Wait()
		if kill%4 == 0 {
			early, cancel := context.WithTimeout(t.Context(), time.Duration(random.IntN(60))*time.Millisecond)
			_ = victim.Start(early) // which kills it if time runs out
			cancel()
			victim.Kill()
		}

		labtest.Must(t, victim.Start(t.Context()))
		for _, f := range slices.Backward(ledger.published) {
			if c := copyOn(t, victim, f); !c.Complete || !c.Pinned {
				t.Fatalf("kill %d left %s as %+v", kill, f.Name, c)
			}
			fetch(t, victim, f)
		}
		labtest.Await(t, "no stray byte is left", func() error {
			found, err := ledger.client.Check(t.Context(), false)
			labtest.Must(t, err)
			if len(found.Faults) > 0 {
				t.Fatalf("kill %d left %+v", kill, found.Faults)
			}
			if found.Stray > 0 {
				return fmt.Errorf("the check gave %+v", found)
			}
			return nil
		})
		if s := statusOf(t, victim); s.Router.ID != id || s.Cache.Optional+s.Cache.Demand > s.Cache.Size {
			t.Fatalf("kill %d left %+v with %+v", kill, s.Router, s.Cache)
		}
		labtest.AwaitMaps(t, mesh)
		awaitPlacement(t, victim, files[(kill+1)%len(files)], "the keeper knows the file", func(p api.Placement) bool { return p.Copies > 0 })
	}
	t.Logf("%d kills, %d uploads, %d downloads, %d evictions", *storageKills, ledger.uploads, downloads, evicted)
}
