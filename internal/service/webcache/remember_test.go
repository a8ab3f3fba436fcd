package webcache_test

import (
	"fmt"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

// page is the body that pages serves at a path.
func page(path string) []byte { return append([]byte(path), nodetest.Bytes(9, 2000)...) }

func pages(w http.ResponseWriter, r *http.Request) {
	static(page(r.URL.Path), "Cache-Control", aDay)(w, r)
}

func (p *proxy) readPages(t *testing.T, s *site, n int, cacheStatus string) {
	t.Helper()
	for i := range n {
		path := fmt.Sprint("/", i)
		p.get(s.URL+path).expect(t, 200, page(path), cacheStatus)
	}
}

func TestPagesOutlastAPowerCut(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		flags  []string
		holder int
		boot   []int
	}{
		"the gateway holds them, and boots first": {[]string{"--gateway", noStick, noStick}, 0, []int{0, 1, 2}},
		"the gateway holds them, and boots last":  {[]string{"--gateway", noStick, noStick}, 0, []int{2, 1, 0}},
		"their reader holds them":                 {[]string{"--gateway " + noStick, noStick, ""}, 2, []int{0, 1, 2}},
	} {
		runInVirtualTime(t, name, func(t *testing.T) {
			r := newRow(t, c.flags...)
			s := newSite(t, pages)
			r.routers[2].readPages(t, s, 20, "stored")
			time.Sleep(11 * time.Second)
			s.down.Store(true)
			r.reboot(c.boot...)
			for _, p := range r.routers {
				p.readPages(t, s, 20, "detail=stale")
			}

			s.down.Store(false)
			r.routers[1].readPages(t, s, 20, "fwd-status=304")
			r.routers[2].readPages(t, s, 20, "; hit")
			s.expect(t, 40, 20)
			if all, whole := r.routers[c.holder].copies(t); all != 20 || whole != 20 {
				t.Errorf("the holder has %d copies, of which %d are whole; want 20", all, whole)
			}
		})
	}
}

func TestCopyThatCameWithoutItsRecordOutlastsAPowerCut(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		r := newRow(t, "--gateway "+noStick, "", noStick)
		s := newSite(t, func(w http.ResponseWriter, req *http.Request) {
			static(page(req.Header.Get("Accept-Language")), "Cache-Control", aDay, "Vary", "Accept-Language")(w, req)
		})
		languages := []string{"en", "sw"}
		for _, language := range languages {
			r.routers[2].get(s.URL, "Accept-Language", language).expect(t, 200, page(language), "stored")
		}
		time.Sleep(11 * time.Second)
		if _, whole := r.routers[1].copies(t); whole != len(languages) {
			t.Fatalf("the relay has kept %d pages", whole)
		}
		s.down.Store(true)
		r.reboot(2, 0, 1)
		for _, p := range r.routers {
			for _, language := range languages {
				p.get(s.URL, "Accept-Language", language).expect(t, 200, page(language), "detail=stale")
			}
		}
	})
}

func TestUnknownAgeMeetsNoLimit(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		r := newRow(t, "--gateway")
		s := newSite(t, func(w http.ResponseWriter, req *http.Request) {
			static(hello, "Cache-Control", aDay+", "+req.URL.Path[1:])(w, req)
		})
		for _, path := range []string{"/public", "/must-revalidate", "/stale-if-error=60"} {
			r.routers[0].get(s.URL+path).expect(t, 200, hello, "stored")
		}
		r.reboot(0)
		p := r.routers[0]
		p.get(s.URL+"/public", "Cache-Control", "max-stale=60").expect(t, 200, hello, "fwd-status=304")
		s.set(canned(503, "busy"))
		p.get(s.URL+"/stale-if-error=60").expect(t, 503, []byte("busy"), "detail=pass")
		s.down.Store(true)
		p.get(s.URL+"/stale-if-error=60").expect(t, 200, hello, "detail=stale")
		p.get(s.URL+"/must-revalidate").refused(t, 504, "must be validated")
	})
}

func TestGatewayKeepsUpWithItsUplink(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		const urls, clients = 1500, 4
		p := alone(t)
		s := newSite(t, pages)
		var reading sync.WaitGroup
		for client := range clients {
			reading.Go(func() {
				for i := client; i < urls && !t.Failed(); i += clients {
					path := fmt.Sprint("/", i)
					p.get(s.URL+path).expect(t, 200, page(path), "stored")
				}
			})
		}
		reading.Wait()
		s.expect(t, urls, urls)
		if _, whole := p.copies(t); whole != urls {
			t.Errorf("%d of %d were kept", whole, urls)
		}
	})
}
