package webcache_test

import (
	"net/http"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

// A pinTest is a file that a router has read from the web, and can pin for three reasons.
type pinTest struct {
	t      *testing.T
	router *proxy
	file   content.ID
	urls   map[string]string // by reason
}

// newPinTest gives one file two URLs. No origin can do so, since each fetch makes a new
// file, so the second URL's record is made by hand.
func newPinTest(t *testing.T, data []byte) *pinTest {
	p := alone(t)
	s := newSite(t, static(data, "Cache-Control", anHour))
	first, second := s.URL+"/first", s.URL+"/second"
	p.get(first).expect(t, 200, data, "stored")
	pt := &pinTest{t: t, router: p, file: p.awaitCopy(t, first), urls: map[string]string{"url": first, "other url": second}}

	signed, err := p.Directory.Resolve(t.Context(), index.Key(first))
	pt.must(err)
	e, err := index.Decode(signed)
	pt.must(err)
	e.URL = []byte(second)
	e.Key, e.Web = index.Key(second), cbor.Encode(e.Response)
	_, err = p.Directory.Put(t.Context(), e.Sign(p.Identity.Key))
	pt.must(err)
	return pt
}

func (pt *pinTest) must(err error) {
	pt.t.Helper()
	if err != nil {
		pt.t.Fatal(err)
	}
}

func (pt *pinTest) pin(reason string) {
	pt.t.Helper()
	client, ctx := pt.router.Client, pt.t.Context()
	if reason == "id" {
		pt.must(client.Call(ctx, http.MethodPut, "/api/v1/pins/content/"+pt.file.String(), nil))
		return
	}
	pin, err := client.PinURL(ctx, pt.urls[reason])
	pt.must(err)
	if pin.ID != pt.file {
		pt.t.Fatalf("the %s is pinned at %v, and not at %v", reason, pin.ID, pt.file)
	}
}

func (pt *pinTest) unpin(reason string) error {
	client, ctx := pt.router.Client, pt.t.Context()
	if reason == "id" {
		return client.Call(ctx, http.MethodDelete, "/api/v1/pins/content/"+pt.file.String(), nil)
	}
	return client.UnpinURL(ctx, pt.urls[reason])
}

func (pt *pinTest) pinned() bool {
	pt.t.Helper()
	c, err := pt.router.Store.Get(pt.file)
	pt.must(err)
	return c.Pinned && c.Complete
}

func TestACopyStaysPinnedWhileItHasAnyReason(t *testing.T) {
	for _, c := range []struct{ goes, stays string }{{"url", "id"}, {"id", "url"}, {"url", "other url"}} {
		runInVirtualTime(t, c.goes+" goes and "+c.stays+" stays", func(t *testing.T) {
			pt := newPinTest(t, nodetest.Bytes(9, 2*chunk))
			pt.pin(c.goes)
			pt.pin(c.stays)
			pt.must(pt.unpin(c.goes))
			if !pt.pinned() {
				t.Fatalf("the copy is left to the cache, though its %s is pinned", c.stays)
			}
			pt.must(pt.unpin(c.stays))
			if pt.pinned() {
				t.Error("the copy is still pinned, for no reason")
			}
			if err := pt.unpin(c.stays); api.CodeOf(err) != api.CodeNotPinned {
				t.Errorf("a second unpin gave %v", err)
			}
		})
	}
}
