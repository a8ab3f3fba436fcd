package library_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"testing/iotest"
	"testing/synctest"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/internal/service/library"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/meshcache"
)

func TestTheSameBytesNeedNoMoreQuota(t *testing.T) {
	for _, size := range []int{10, 200_000} {
		synctest.Test(t, func(t *testing.T) {
			r, ctx := nodetest.New(t, "--pin-quota", fmt.Sprint(size+4096)).StartGrid(1, 1, 1)[0], t.Context()
			data := nodetest.Bytes(1, size)
			first := r.Publish("a", data)
			for _, told := range []int64{int64(size), content.UnknownSize} {
				for _, name := range []string{"a", "b"} {
					f, err := r.Library.PublishSized(ctx, name, bytes.NewReader(data), told, 0)
					if err != nil || f.ID != first.ID || f.Version != 1 {
						t.Errorf("%d bytes as %s, told as %d: got %+v, %v", size, name, told, f, err)
					}
				}
				_, err := r.Library.PublishSized(ctx, "a", bytes.NewReader(nodetest.Bytes(2, size)), told, 0)
				expect(t, err, meshcache.ErrQuota)
			}
			_, err := r.Library.Publish(ctx, "a", bytes.NewReader(append(data[:size:size], 0)))
			expect(t, err, meshcache.ErrQuota)
			_, err = r.Library.PublishSized(ctx, "a", iotest.ErrReader(errors.New("it was read")), 1<<20, 0)
			expect(t, err, meshcache.ErrQuota)
			r.Expect("/files/a", data)
		})
	}
}

func TestUploadsAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := nodetest.New(t).StartGrid(3, 1, 1)
		r, ctx := routers[0], t.Context()
		var uploads sync.WaitGroup
		for n := range 60 { // few names and few files, so that they meet
			uploads.Go(func() {
				_, err := r.Library.Publish(ctx, fmt.Sprint(n%4), bytes.NewReader([]byte{byte(n % 7)}))
				expect(t, err, nil)
			})
		}
		uploads.Wait()
		named := map[content.ID]bool{}
		for _, f := range routers[2].Library.List(ctx, "", "").Files {
			named[f.ID] = true
		}
		expect(t, r.Store.Each(content.ID{}, func(c meshcache.Copy) bool {
			if c.Pinned != named[c.ID] {
				t.Errorf("%v: pinned %v, named %v", c.ID, c.Pinned, named[c.ID])
			}
			delete(named, c.ID)
			return true
		}), nil)
		if len(named) > 0 {
			t.Errorf("names stand for files that have gone: %v", named)
		}
	})
}

// silentKeepers answer look-ups, but take no record. While they are waited for,
// something else happens.
type silentKeepers struct {
	library.Directory
	meanwhile func()
}

func (k silentKeepers) Put(context.Context, directory.Signed) (directory.Signed, error) {
	k.meanwhile()
	return nil, directory.ErrNoKeeper
}

func TestAFailedUpdateLeavesTheOldVersionPinned(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, ctx := nodetest.New(t, "--cache-size", "0").StartGrid(1, 1, 1)[0], t.Context()
		old := r.Publish("news", []byte("one"))
		_, err := r.Library.PinID(ctx, old.ID)
		expect(t, err, nil)
		l := library.New(library.Config{
			Store: r.Store, Pins: r.Pins, Blocklist: r.Blocklist, Key: r.Identity.Key,
			Directory: silentKeepers{r.Directory, func() { expect(t, r.Pins.Unpin(pins.IDKey(old.ID)), nil) }},
		})
		_, err = l.Publish(ctx, "news", bytes.NewReader([]byte("two")))
		expect(t, err, directory.ErrNoKeeper)
		if u := r.Store.Usage(); u.Files != 1 {
			t.Errorf("it has %+v", u)
		}
		r.Expect("/files/news", []byte("one"))
	})
}
