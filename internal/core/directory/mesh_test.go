package directory_test

import (
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/sublayer"
)

func TestFilesAndNamesSurviveADeath(t *testing.T) {
	for _, role := range []string{"file's keeper", "name's keeper", "manager", "publisher"} {
		t.Run(role, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				m := nodetest.New(t, "--policy", "paper", "--period", "5s")
				routers, data := m.StartGrid(3, 2, 1), nodetest.Bytes(1, 5000)
				f := routers[0].Publish("file", data)
				routers[1].Expect("/files/file", data)
				victim := map[string]sublayer.RouterID{
					"file's keeper": routers[0].Directory.Keeper(f.ID.Position()),
					"name's keeper": routers[0].Directory.Keeper(directory.Position("name/file")),
					"manager":       replicamgr.Elect(routers[0].Router.Map()),
					"publisher":     f.Publisher,
				}[role]
				time.Sleep(time.Second)
				n := slices.IndexFunc(routers, func(r *nodetest.Router) bool { return r.Identity.ID == victim })
				routers[n].Stop()
				m.AwaitMaps()
				routers = slices.Delete(routers, n, n+1)
				for _, r := range routers {
					r.Expect("/files/file", data)
				}
				time.Sleep(15 * time.Second)
				// With room for all, only a living manager sets this target.
				if info, err := routers[0].Directory.Describe(t.Context(), f.ID); err != nil || info.Target != len(routers) {
					t.Errorf("got %+v, %v", info, err)
				}
			})
		})
	}
}

func TestIdleTrafficDoesNotGrowWithTheCatalog(t *testing.T) {
	idle := func(files int) int64 {
		var bytes atomic.Int64
		synctest.Test(t, func(t *testing.T) {
			m := nodetest.New(t, "--policy", "paper")
			routers := m.StartGrid(2, 1, 1)
			for n := range files {
				routers[n%2].Publish(fmt.Sprint(n), nodetest.Bytes(byte(n), 9))
			}
			time.Sleep(10 * time.Second)
			m.SetTap(func(_, _ int, b []byte) bool {
				if f := new(sublayer.Frame); f.Parse(b) == nil && f.Kind == sublayer.KindCall {
					bytes.Add(int64(len(b)))
				}
				return true
			})
			time.Sleep(6 * time.Minute) // long enough for the leases to be renewed
		})
		return bytes.Load()
	}
	few, many := idle(20), idle(120)
	t.Logf("%d bytes with 20 files, %d with 120", few, many)
	if few == 0 || many > few+1500 {
		t.Error("100 more files cost more than one frame")
	}
}
