package library_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/internal/service/library"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/meshcache"
)

func expect(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestLifeOfAName(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := nodetest.New(t, "--policy", "paper")
		routers, ctx := m.StartGrid(4, 1, 1), t.Context()
		owner, other := routers[0], routers[3]
		first := owner.Publish("news", []byte("one"))
		other.Expect("/files/news", []byte("one"))
		_, err := other.Library.Publish(ctx, "news", strings.NewReader("mine"))
		expect(t, err, library.ErrNotOurs)
		expect(t, other.Library.Remove(ctx, "news"), library.ErrNotOurs)
		expect(t, owner.Library.Discard(first.ID), pins.ErrPublished)

		second := owner.Publish("news", []byte("two"))
		time.Sleep(time.Second) // the name's TTR
		other.Expect("/files/news", []byte("two"))
		if old, _ := owner.Store.Get(first.ID); second.Version != first.Version+1 || old.Pinned || old.Class != meshcache.Optional {
			t.Errorf("version %d left the old copy as %+v", second.Version, old)
		}

		owner.Publish("alias", []byte("two"))
		expect(t, owner.Library.Remove(ctx, "news"), nil)
		_, err = other.Library.Resolve(ctx, "news")
		expect(t, err, library.ErrUnknownName)
		owner.Expect("/files/alias", []byte("two"))
		expect(t, owner.Library.Remove(ctx, "alias"), nil)
		_, err = owner.Store.Get(second.ID)
		expect(t, err, meshcache.ErrNotHeld)

		other.Publish("news", []byte("mine"))
		owner.Expect("/files/news", []byte("mine"))
	})
}

func TestListingSpansPages(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := nodetest.New(t).StartGrid(2, 1, 1)
		name := func(n int) string { return fmt.Sprintf("caf\u00e9/%0500d", n) }
		const count = 60 // more than two pages' worth
		for n := range count {
			routers[0].Publish(name(n), nil)
		}
		routers[0].Publish("other", nil)
		list := routers[1].Library.List(t.Context(), "cafe\u0301/", "")
		files, whole := list.Files, list.Complete
		if !whole || len(files) != count {
			t.Fatalf("got %d files; whole: %v", len(files), whole)
		}
		for n, f := range files {
			if f.Name != name(n) {
				t.Errorf("file %d is %s", n, f.Name)
			}
		}
	})
}
