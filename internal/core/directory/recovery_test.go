package directory_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/internal/test/overlaytest"
	"github.com/earshot-mesh/earshot/sublayer"
)

// announced is long enough for heads and deputies to announce their places.
const announced = 8 * time.Second

func indexOf(routers []*nodetest.Router, id sublayer.RouterID) int {
	return slices.IndexFunc(routers, func(r *nodetest.Router) bool { return r.Identity.ID == id })
}

func without(routers []*nodetest.Router, ids ...sublayer.RouterID) []*nodetest.Router {
	return slices.DeleteFunc(slices.Clone(routers), func(r *nodetest.Router) bool { return slices.Contains(ids, r.Identity.ID) })
}

func TestFilesAreReadableSoonAfterAFifthDie(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := nodetest.New(t)
		routers := m.StartGrid(5, 5, 0.9)
		time.Sleep(announced)
		var files []api.File
		for n, r := range routers {
			files = append(files, r.Publish(fmt.Sprint(n), nodetest.Bytes(byte(n), 5000)))
			routers[(n+12)%len(routers)].Expect(fmt.Sprint("/files/", n), nodetest.Bytes(byte(n), 5000))
		}
		time.Sleep(time.Second)

		victims := overlaytest.Fifth(routers[0].Router.Map())
		for _, id := range victims {
			routers[indexOf(routers, id)].Stop()
		}
		killed, living, read := time.Now(), without(routers, victims...), make(chan bool)
		reads := 0
		for n, f := range files {
			var readers, holders []*nodetest.Router
			for _, r := range living {
				if c, _ := r.Store.Get(f.ID); c.Complete {
					holders = append(holders, r)
				} else {
					readers = append(readers, r)
				}
			}
			if len(holders) == 0 || len(readers) == 0 {
				continue
			}
			paths := []string{"/content/" + f.ID.String()}
			// A name lives on with its publisher, and with those who asked by it.
			if slices.ContainsFunc(holders, func(r *nodetest.Router) bool { _, err := r.Store.Record("name/" + f.Name); return err == nil }) {
				paths = append(paths, "/files/"+f.Name)
			}
			for i, path := range paths {
				reads++
				go func() {
					for r := readers[(n+i)%len(readers)]; time.Since(killed) < 30*time.Second; time.Sleep(time.Second / 2) {
						if got, err := r.Get(path); err == nil && bytes.Equal(got, nodetest.Bytes(byte(n), 5000)) {
							break
						}
					}
					read <- true
				}()
			}
		}
		for range reads {
			<-read
		}
		took := time.Since(killed)
		t.Logf("%d reads were done after %v", reads, took)
		if reads < len(files) || took >= 30*time.Second {
			t.Error("too few, or too late")
		}
	})
}

func TestRequestCountsOutliveTheirKeeper(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := nodetest.New(t, "--period", "5s")
		routers := m.StartGrid(3, 3, 1)
		time.Sleep(announced)
		f := routers[0].Publish("file", []byte("data"))
		routers[8].Expect("/files/file", []byte("data"))
		time.Sleep(time.Second)
		for range 20 {
			if _, err := routers[4].Directory.Request(t.Context(), f.ID); err != nil {
				t.Fatal(err)
			}
		}
		time.Sleep(35 * time.Second)
		keeper := routers[0].Directory.Keeper(f.ID.Position())
		routers[indexOf(routers, keeper)].Stop()
		m.AwaitMaps()
		time.Sleep(announced)
		if info, err := without(routers, keeper)[0].Directory.Describe(t.Context(), f.ID); err != nil || info.Popularity < 0.9 {
			t.Errorf("the only file asked for has %+v, %v", info, err)
		}
	})
}

func TestRequestCountsFollowTheirKeys(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := nodetest.New(t)
		m.Grid(3, 1, 1)
		first := m.Start(0)
		var files []api.File
		for n := range 20 {
			files = append(files, first.Publish(fmt.Sprint(n), fmt.Append(nil, n)))
			meshtest.Await(t, time.Second, "the keeper counts a request", func() bool {
				_, err := first.Directory.Request(t.Context(), files[n].ID)
				return err == nil
			})
		}
		m.Start(1)
		m.Start(2)
		m.AwaitMaps()
		for _, f := range files {
			if info, err := first.Directory.Describe(t.Context(), f.ID); err != nil || info.Popularity == 0 {
				t.Errorf("file %s has %+v, %v", f.Name, info, err)
			}
		}
	})
}

func TestANameHasOneOwnerAfterAMerge(t *testing.T) {
	const names = 12
	synctest.Test(t, func(t *testing.T) {
		m := nodetest.New(t)
		routers := m.StartGrid(4, 2, 1)
		bridge := func(delivery float64) { m.Join(1, 2, delivery); m.Join(5, 6, delivery) }
		bridge(0)
		meshtest.Await(t, 30*time.Second, "the mesh is split", func() bool {
			return len(routers[0].Router.Map().Routers())+len(routers[3].Router.Map().Routers()) == len(routers)
		})
		time.Sleep(announced)
		for n := range names {
			routers[0].Publish(fmt.Sprint(n), []byte("west"))
			routers[3].Publish(fmt.Sprint(n), []byte("east"))
		}
		time.Sleep(time.Second)
		bridge(1)
		m.AwaitMaps()
		time.Sleep(2 * announced)

		owners := map[string]directory.Signed{}
		check := func(when string) {
			for _, r := range routers {
				for n := range names {
					key := fmt.Sprint("name/", n)
					s, err := r.Directory.Resolve(t.Context(), key)
					if owners[key] == nil {
						owners[key] = s
					}
					if err != nil || !bytes.Equal(s, owners[key]) {
						t.Fatalf("%s, %s has another owner, or none: %v", when, key, err)
					}
				}
			}
		}
		check("after the merge")
		for range 2 {
			_, o := routers[0].Directory.Overlay()
			head := o.Heads()[0]
			n := indexOf(routers, head)
			routers[n].Stop()
			routers[n] = m.Start(n)
			m.AwaitMaps()
			time.Sleep(2 * announced)
			check("after a head restarted")
		}
	})
}

func TestDiCASAnswersFromTheClusterAndStillCounts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := nodetest.New(t, "--lookup", "DiCAS", "--period", "5s")
		routers := m.StartGrid(8, 1, 1)
		time.Sleep(announced)
		cached := func() (n uint64) {
			for _, r := range routers {
				n += r.Status().Keeper.CachedAnswers
			}
			return n
		}
		var files []api.File
		for n := range 64 { // so many that counts hardly fade
			files = append(files, routers[0].Publish(fmt.Sprint(n), fmt.Append(nil, n)))
		}
		time.Sleep(announced)
		for _, f := range files[:8] {
			for _, r := range slices.Concat(routers, routers) {
				if info, err := r.Directory.Request(t.Context(), f.ID); err != nil || len(info.Holders) != 1 || info.Holders[0].Router != f.Publisher {
					t.Fatalf("got %+v, %v", info, err)
				}
			}
		}
		time.Sleep(20 * time.Second)
		if cached() < 8 {
			t.Errorf("only %d of 128 look-ups were answered from a cache", cached())
		}
		// Keepers fade their counts in turn, and a quiet one hears the new total late.
		meshtest.Await(t, time.Minute, "all are as popular, whoever answered", func() bool {
			return !slices.ContainsFunc(files[:8], func(f api.File) bool {
				info, err := routers[0].Directory.Describe(t.Context(), f.ID)
				return err != nil || info.Popularity < 0.105 || info.Popularity > 0.145
			})
		})
		for _, f := range files[:8] {
			routers[7].Expect("/files/"+f.Name, []byte(f.Name))
		}
	})
}
