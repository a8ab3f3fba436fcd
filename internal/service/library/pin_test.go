package library_test

import (
	"net/http"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/meshcache"
)

// awaitPinned waits until, of some files, a router pins just those that are wanted.
func awaitPinned(t *testing.T, r *nodetest.Router, files []api.File, want ...bool) {
	t.Helper()
	meshtest.Await(t, 10*time.Second, "the right versions are pinned", func() bool {
		return slices.EqualFunc(files, want, func(f api.File, pinned bool) bool {
			c, _ := r.Store.Get(f.ID)
			return c.Pinned == pinned && (c.Complete || !pinned)
		})
	})
}

func TestAPinFollowsItsName(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := nodetest.New(t, "--cache-size", "0", "--period", "1h")
		routers := m.StartGrid(2, 1, 1)
		owner, school := routers[0], routers[1]
		var versions []api.File
		publish := func(text string) { versions = append(versions, owner.Publish("news", []byte(text))) }
		poll := func() { _, _ = school.Library.Resolve(t.Context(), "news") } // it may be withdrawn

		publish("one")
		expect(t, school.Client.Call(t.Context(), http.MethodPut, "/api/v1/pins/files/news", nil), nil)
		awaitPinned(t, school, versions, true)

		school.Stop()
		school = m.Start(1)
		m.AwaitMaps()
		publish("two")
		poll()
		awaitPinned(t, school, versions, false, true)

		expect(t, owner.Library.Remove(t.Context(), "news"), nil)
		poll()
		awaitPinned(t, school, versions, false, false)

		publish("three")
		time.Sleep(15 * time.Minute) // with no reader
		awaitPinned(t, school, versions, false, false, true)
		owner.Stop()
		school.Expect("/files/news", []byte("three"))

		expect(t, school.Library.UnpinName("news"), nil)
		expect(t, school.Library.UnpinName("news"), pins.ErrNotPinned)
		awaitPinned(t, school, versions, false, false, false)
	})
}

func TestACopyStaysWhileAnyPinHoldsIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers, ctx := nodetest.New(t, "--pin-quota", "8KiB").StartGrid(2, 1, 1), t.Context()
		owner, school := routers[0], routers[1]
		files := []api.File{owner.Publish("a", []byte("same")), owner.Publish("b", []byte("same"))}[:1]
		id := files[0].ID
		pin := func(_ api.Pin, err error) { t.Helper(); expect(t, err, nil) }

		pin(school.Library.PinName(ctx, "a"))
		pin(school.Library.PinName(ctx, "b"))
		expect(t, school.Library.UnpinName("a"), nil)
		awaitPinned(t, school, files, true)
		pin(school.Library.PinID(ctx, id))
		expect(t, school.Library.UnpinName("b"), nil)
		awaitPinned(t, school, files, true)
		pin(school.Library.PinName(ctx, "a"))
		expect(t, school.Library.UnpinID(id), nil)
		awaitPinned(t, school, files, false)
		if left, err := school.Library.Pins(); err != nil || len(left) != 0 {
			t.Errorf("%v are left: %v", left, err)
		}

		expect(t, owner.Library.UnpinName("a"), pins.ErrPublished)
		expect(t, owner.Library.UnpinID(id), pins.ErrPublished)
		pin(owner.Library.PinID(ctx, id))
		expect(t, owner.Library.Remove(ctx, "a"), nil)
		expect(t, owner.Library.Remove(ctx, "b"), nil)
		awaitPinned(t, owner, files, true)
	})
}

func TestAVersionThatDoesNotFitLeavesTheOldOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := nodetest.New(t, "--cache-size", "0")
		m.Grid(2, 1, 1)
		owner, school := m.Start(0), m.Start(1, "--pin-quota", "8KiB")
		m.AwaitMaps()
		files := []api.File{owner.Publish("news", []byte("small"))}
		_, err := school.Library.PinName(t.Context(), "news")
		expect(t, err, nil)
		files = append(files, owner.Publish("news", nodetest.Bytes(1, 9000)))
		_, err = school.Library.PinName(t.Context(), "news")
		expect(t, err, meshcache.ErrQuota)
		awaitPinned(t, school, files, true, false)
	})
}
