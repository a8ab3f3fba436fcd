package upkeep_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/test/disktest"
	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/meshcache"
)

// rot flips a bit in a chunk of the one file in a folder.
func rot(t *testing.T, dir string, chunk int) {
	paths, _ := filepath.Glob(filepath.Join(dir, "files", "*", "*.0"))
	data, err := os.ReadFile(paths[0])
	labtest.Must(t, err)
	data[chunk*meshcache.BufferSize+2000] ^= 1
	labtest.Must(t, os.WriteFile(paths[0], data, 0o600))
}

func TestRotInAnOriginalIsRepairedFromTheMesh(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, dir, data := nodetest.New(t), t.TempDir(), nodetest.Bytes(1, 4*content.ChunkSize)
		m.Grid(2, 1, 1)
		publisher, holder := m.Start(0, "--data-dir", dir), m.Start(1)
		m.AwaitMaps()
		f := publisher.Publish("lesson", data)
		_, err := holder.Library.PinName(t.Context(), "lesson")
		labtest.Must(t, err)
		whole := func() bool { c, _ := publisher.Store.Get(f.ID); return c.Complete && c.Pinned }
		check := func(repair bool, faults int) {
			t.Helper()
			found, err := publisher.Client.Check(t.Context(), repair)
			if err != nil || len(found.Faults) != faults || faults > 0 && found.Faults[0].Mended != repair || !whole() {
				t.Fatalf("repair %v gave %+v, %v", repair, found, err)
			}
		}

		rot(t, dir, 1) // which a client finds
		publisher.Expect("/files/lesson", data)
		check(false, 0)

		rot(t, dir, 0) // which a check finds
		rot(t, dir, 3)
		check(false, 1)
		check(true, 1)
		check(false, 0)

		rot(t, dir, 2) // which a neighbour's want would find, while the holder is away
		holder.Stop()
		if _, err := publisher.Store.Read(f.ID, 2, make([]byte, meshcache.BufferSize)); err == nil || whole() {
			t.Fatal("the rot was not found")
		}
		time.Sleep(time.Minute)
		m.Start(1)
		meshtest.Await(t, 5*time.Minute, "the original is whole", whole)
		check(false, 0)
	})
}

func TestARouterStartsWithAnyOneFileLost(t *testing.T) {
	dir, data := t.TempDir(), nodetest.Bytes(1, 1000)
	var id string
	synctest.Test(t, func(t *testing.T) {
		r := nodetest.New(t).Start(0, "--data-dir", dir)
		r.Publish("lesson", data)
		_, err := r.Store.Publish(strings.NewReader("a crash came before its name"))
		labtest.Must(t, err)
		id = r.Identity.ID.String()
	})
	image, err := disktest.Read(dir)
	labtest.Must(t, err)
	for path, whole := range image {
		if len(whole) == 0 || strings.HasPrefix(path, "/files/") {
			continue
		}
		for _, length := range []int{-1, 0, len(whole) / 5} {
			synctest.Test(t, func(t *testing.T) {
				dir := t.TempDir()
				labtest.Must(t, image.Write(dir))
				if length < 0 {
					labtest.Must(t, os.Remove(dir+path))
				} else {
					labtest.Must(t, os.Truncate(dir+path, int64(length)))
				}
				r := nodetest.New(t).Start(0, "--data-dir", dir)
				r.Expect("/files/lesson", data)
				if u := r.Store.Usage(); r.Identity.ID.String() != id || u.Pinned != 4096 {
					t.Errorf("with %d bytes of %s, it is %v and has %+v", length, path, r.Identity.ID, u)
				}
			})
		}
	}
}
