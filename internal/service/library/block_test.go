package library_test

import (
	"errors"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/service/blocklist"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/meshcache"
)

func expectBlocked(t *testing.T, r *nodetest.Router, id content.ID, paths ...string) {
	t.Helper()
	for _, path := range append(paths, "/content/"+id.String()) {
		_, err := r.Get(path)
		if refusal, ok := errors.AsType[*api.Error](err); !ok || refusal.Status != http.StatusUnavailableForLegalReasons {
			t.Errorf("GET %s gave %v", path, err)
		}
	}
	_, err := r.Store.Get(id)
	expect(t, err, meshcache.ErrNotHeld)
}

func TestABlockedFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := nodetest.New(t, "--policy", "paper")
		routers, ctx, data := m.StartGrid(3, 1, 1), t.Context(), nodetest.Bytes(1, 200_000)
		owner, middle := routers[0], routers[1]
		f := owner.Publish("film", data)
		_, err := middle.Library.PinName(ctx, "film")
		expect(t, err, nil)
		middle.Expect("/files/film", data)

		_, err = owner.Library.BlockID(f.ID)
		expect(t, err, pins.ErrPublished)
		_, err = owner.Library.BlockName(ctx, "film")
		expect(t, err, pins.ErrPublished)
		_, err = middle.Library.BlockID(f.ID)
		expect(t, err, nil)
		expectBlocked(t, middle, f.ID, "/files/film", "/api/v1/files/film", "/torrents/film.torrent")
		pinned, err := middle.Library.Pins()
		expect(t, err, nil)
		if files := middle.Library.List(ctx, "", "").Files; len(files)+len(pinned) > 0 {
			t.Errorf("it lists %v, and pins %v", files, pinned)
		}

		middle.Stop()
		middle = m.Start(1)
		m.AwaitMaps()
		routers[2].Expect("/files/film", data) // it still relays
		_, err = middle.Library.Publish(ctx, "again", strings.NewReader(string(data)))
		expect(t, err, transfer.ErrBlocked)
		time.Sleep(time.Minute)
		expectBlocked(t, middle, f.ID, "/files/film")

		expect(t, middle.Library.UnblockID(f.ID), nil)
		expect(t, middle.Library.UnblockID(f.ID), blocklist.ErrNotBlocked)
		middle.Expect("/files/film", data)
	})
}

func TestABlockFollowsItsName(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers, ctx := nodetest.New(t, "--policy", "paper").StartGrid(2, 1, 1), t.Context()
		owner, r := routers[0], routers[1]
		_, err := r.Library.BlockName(ctx, "cafe\u0301") // before anyone has it
		expect(t, err, nil)
		_, err = r.Library.Publish(ctx, "caf\u00e9", strings.NewReader("mine"))
		expect(t, err, transfer.ErrBlocked)
		var ids []content.ID
		for _, text := range []string{"one", "two"} {
			ids = append(ids, owner.Publish("caf\u00e9", []byte(text)).ID)
			time.Sleep(16 * time.Minute)
		}
		for _, id := range ids {
			expectBlocked(t, r, id, "/files/caf\u00e9")
		}
		expect(t, r.Library.UnblockID(ids[0]), blocklist.ErrNotBlocked)

		// The name's publisher cannot turn the block on the router's own files.
		r.Publish("ours", []byte("ours"))
		owner.Publish("caf\u00e9", []byte("ours"))
		time.Sleep(16 * time.Minute)
		r.Expect("/files/ours", []byte("ours"))

		expect(t, r.Library.UnblockName("caf\u00e9"), nil)
		r.Expect("/content/"+ids[1].String(), []byte("two"))
	})
}
