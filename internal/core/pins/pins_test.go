package pins_test

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/meshcache"
)

const urlKey = directory.WebPrefix + "page"

var data = nodetest.Bytes(1, 2*content.ChunkSize)

// A rig is a router with no cache, on which a copy lasts only while it is pinned, and
// a neighbour that has published the file as "theirs" and "also".
type rig struct {
	*nodetest.Router
	t    *testing.T
	mesh *nodetest.Mesh
	id   content.ID
	hold *pins.Hold
}

func newRig(t *testing.T) *rig {
	m := nodetest.New(t, "--cache-size", "0")
	routers := m.StartGrid(2, 1, 1)
	routers[0].Publish("also", data)
	return &rig{Router: routers[1], t: t, mesh: m, id: routers[0].Publish("theirs", data).ID}
}

func (r *rig) restart() {
	r.Stop()
	r.Router = r.mesh.Start(1)
	r.mesh.AwaitMaps()
}

func (r *rig) expectPinned(want bool, when string) {
	r.t.Helper()
	c, err := local.Copy(r.Store, r.id)
	if err != nil || c.Pinned != want || c.Complete != want {
		r.t.Fatalf("%s, the copy is %+v, %v; want it pinned: %v", when, c, err, want)
	}
	if found, err := r.Client.Check(r.t.Context(), false); err != nil || len(found.Faults) > 0 {
		r.t.Fatalf("%s, a check gave %+v, %v", when, found, err)
	}
}

type reason struct {
	name        string
	add, remove func(*rig) error
}

func pinnedName(name string) reason {
	return reason{
		"name " + name,
		func(r *rig) error { _, err := r.Library.PinName(r.t.Context(), name); return err },
		func(r *rig) error { return r.Library.UnpinName(name) },
	}
}

func pinnedURL(key string) reason {
	return reason{
		"URL " + key,
		func(r *rig) error {
			hold, err := r.Pins.Fetch(r.t.Context(), r.id, nil)
			if err != nil {
				return err
			}
			record := directory.Record{Key: key, File: r.id, Size: hold.Size, Version: 1}
			return errors.Join(hold.PinURL(key, record.Sign(r.Identity.Key)), hold.Release())
		},
		func(r *rig) error { return r.Pins.UnpinURL(key) },
	}
}

var (
	published = reason{
		"published",
		func(r *rig) error {
			_, err := r.Library.Publish(r.t.Context(), "ours", bytes.NewReader(data))
			return err
		},
		func(r *rig) error { return r.Library.Remove(r.t.Context(), "ours") },
	}
	pinnedID = reason{
		"id",
		func(r *rig) error { _, err := r.Library.PinID(r.t.Context(), r.id); return err },
		func(r *rig) error { return r.Pins.Unpin(pins.IDKey(r.id)) },
	}
	underWay = reason{
		"under way",
		func(r *rig) (err error) { r.hold, err = r.Pins.Fetch(r.t.Context(), r.id, nil); return err },
		func(r *rig) error { return r.hold.Release() },
	}
	reasons = []reason{published, pinnedID, pinnedName("theirs"), pinnedName("also"), pinnedURL(urlKey), pinnedURL(urlKey + "2"), underWay}
)

func TestEitherOfTwoReasonsKeepsACopy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		try := func(first, second, goes, stays reason, restart bool) {
			story := fmt.Sprintf("with %s, then %s, and restart %v", first.name, second.name, restart)
			labtest.Must(t, errors.Join(first.add(r), second.add(r)))
			if restart {
				r.restart()
			}
			labtest.Must(t, goes.remove(r))
			r.expectPinned(true, story+", once "+goes.name+" has gone")
			labtest.Must(t, stays.remove(r))
			r.expectPinned(false, story+", once both have gone")
		}
		for _, a := range reasons {
			for _, b := range reasons {
				if a.name != b.name {
					lasting := a.name != underWay.name && b.name != underWay.name
					try(a, b, a, b, lasting)
					try(a, b, b, a, false)
				}
			}
		}
	})
}

func TestARestartEndsAPinUnderWay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		labtest.Must(t, underWay.add(r))
		r.restart()
		r.expectPinned(false, "after a restart")
	})
}

func TestReasonsComeAndGoAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		var all sync.WaitGroup
		for _, why := range reasons {
			all.Go(func() {
				for range 10 {
					// With no cache, an upload is lost if the last other reason ends as it comes in.
					// It then fails, and asks to be sent again.
					err := why.add(r)
					for why.name == published.name && errors.Is(err, meshcache.ErrNotHeld) {
						err = why.add(r)
					}
					c, getErr := r.Store.Get(r.id)
					if err := errors.Join(err, getErr, why.remove(r)); err != nil || !c.Pinned || !c.Complete {
						t.Errorf("held by %s, the copy was %+v: %v", why.name, c, err)
					}
				}
			})
		}
		all.Wait()
		r.expectPinned(false, "at the end")
	})
}

func TestAFailedPinLeavesOtherReasonsAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		labtest.Must(t, underWay.add(r))
		if err := r.hold.Move("name/never pinned"); !errors.Is(err, pins.ErrNotPinned) {
			t.Fatalf("moving no pin gave %v", err)
		}
		labtest.Must(t, errors.Join(pinnedURL(urlKey).add(r), r.hold.Release()))
		r.expectPinned(true, "after the failure")
	})
}

func TestUnpinningAFileTakesURLsLast(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		labtest.Must(t, errors.Join(pinnedURL(urlKey).add(r), pinnedID.add(r), pinnedName("theirs").add(r)))
		labtest.Must(t, r.Pins.UnpinFile(r.id))
		r.expectPinned(true, "with the URL left")
		labtest.Must(t, r.Pins.UnpinFile(r.id))
		r.expectPinned(false, "with nothing left")
		if err := r.Pins.UnpinFile(r.id); !errors.Is(err, pins.ErrNotPinned) {
			t.Errorf("a third time gave %v", err)
		}
	})
}

func TestDiscardingACopyLeavesNoReason(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		labtest.Must(t, errors.Join(pinnedURL(urlKey).add(r), pinnedID.add(r), underWay.add(r)))
		labtest.Must(t, r.Pins.Discard(r.id))
		if err := r.hold.Pin(pins.IDKey(r.id)); !errors.Is(err, meshcache.ErrNotHeld) {
			t.Errorf("pinning what has been deleted gave %v", err)
		}
		labtest.Must(t, errors.Join(r.hold.Release(), r.Pins.RefreshURL(urlKey, r.id, []byte("newer"))))
		r.expectPinned(false, "once it is discarded")
	})
}

// Version 1 could unpin a copy that still had a reason, and the cache then evicted it.
func TestCheckRepairsAPinThatLostItsCopy(t *testing.T) {
	for _, why := range []reason{pinnedID, pinnedName("theirs"), pinnedURL(urlKey)} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t)
			labtest.Must(t, why.add(r))
			labtest.Must(t, r.Store.Update(r.id, func(c *meshcache.Copy) { c.Pinned = false }))
			time.Sleep(5 * time.Second)    // until its chunks have left the memory too
			if why.name != "URL "+urlKey { // a start settles a URL's pin as taken off
				r.restart()
			}
			for _, repair := range []bool{false, true} {
				found, err := r.Client.Check(t.Context(), repair)
				if err != nil || len(found.Faults) != 1 || found.Faults[0].File != r.id || found.Faults[0].Mended != repair {
					t.Fatalf("for %s, a check with repair %v gave %+v, %v", why.name, repair, found, err)
				}
			}
			r.expectPinned(true, "after the repair")
		})
	}
}

// A stopped router's Store fails every look-up, as a broken disk does.
func TestADiskErrorIsNotTakenForNoPin(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		labtest.Must(t, errors.Join(pinnedID.add(r), pinnedURL(urlKey).add(r)))
		r.Stop()
		_, listing := r.Library.Pins()
		for what, err := range map[string]error{
			"listing": listing, "UnpinFile": r.Pins.UnpinFile(r.id), "UnpinURL": r.Pins.UnpinURL(urlKey),
			"DeleteUnlessPinned": r.Pins.DeleteUnlessPinned(r.id), "CheckUnpublished": r.Pins.CheckUnpublished(r.id),
		} {
			if err == nil || errors.Is(err, pins.ErrNotPinned) || errors.Is(err, meshcache.ErrNotHeld) {
				t.Errorf("%s gave %v", what, err)
			}
		}
		if _, pinned := r.Pins.File(pins.IDKey(r.id)); !pinned {
			t.Error("the pin has gone")
		}
	})
}

// A real origin takes a socket, and so real time.
func TestAWebFilePinnedByURLAndByID(t *testing.T) {
	origin := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "max-age=86400")
		w.Header().Set("Etag", `"1"`)
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(data))
	}))
	defer origin.Close()
	r := &rig{Router: nodetest.New(t, "--allow-origin", "127.0.0.1", "--cache-size", "0").Start(0), t: t}
	ctx, url := t.Context(), origin.URL+"/page"
	byID := func(method string) error {
		return r.Client.Call(ctx, method, "/api/v1/pins/content/"+r.id.String(), nil)
	}
	unpinURL := func() error { return r.Client.UnpinURL(ctx, url) }
	unpinID := func() error { return byID(http.MethodDelete) }
	for _, order := range [][2]func() error{{unpinURL, unpinID}, {unpinID, unpinURL}} {
		pin, err := r.Client.PinURL(ctx, url)
		labtest.Must(t, err)
		r.id = pin.ID
		labtest.Must(t, errors.Join(byID(http.MethodPut), order[0]()))
		r.expectPinned(true, "with one pin left")
		labtest.Must(t, order[1]())
		r.expectPinned(false, "with none left")
	}
}

// The first release could unpin a copy and leave its other reasons on disk.
func TestLapsedReasonsAreSettledAsTheyWereListed(t *testing.T) {
	for wasListed, lapsed := range map[bool]reason{true: pinnedName("theirs"), false: pinnedURL(urlKey)} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t)
			restartWithCache := func() {
				r.Stop()
				r.Router = r.mesh.Start(1, "--cache-size", "1MiB")
				r.mesh.AwaitMaps()
			}
			restartWithCache()
			labtest.Must(t, lapsed.add(r))
			labtest.Must(t, r.Store.Update(r.id, func(c *meshcache.Copy) { c.Pinned = false }))
			restartWithCache()
			found, err := r.Client.Check(t.Context(), true)
			c, _ := r.Store.Get(r.id)
			if err != nil || len(found.Faults) > 0 || !c.Complete || c.Pinned != wasListed {
				t.Errorf("%s: the copy is %+v, and a check gave %+v, %v", lapsed.name, c, found, err)
			}
		})
	}
}
