package webcache_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

var hello = []byte("hello")

func TestValidationUpdatesTheHeader(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := alone(t)
		s := newSite(t, static(hello, "Cache-Control", "max-age=10", "Age", "20", "X-Kept", "a", "X-Changed", "a"))
		p.get(s.URL).expect(t, 200, hello, "fwd=uri-miss")
		s.set(static(hello, "Cache-Control", anHour, "X-Changed", "b", "Set-Cookie", "mine=1"))
		if h := p.get(s.URL).expect(t, 200, hello, "fwd=stale; fwd-status=304").header; h.Get("Set-Cookie") != "mine=1" {
			t.Errorf("the client that caused the 304 got %v", h)
		}
		h := p.get(s.URL).expect(t, 200, hello, "; hit").header
		if h.Get("X-Kept") != "a" || h.Get("X-Changed") != "b" || h["Set-Cookie"] != nil {
			t.Errorf("the next client got %v", h)
		}
		p.get(s.URL, "If-None-Match", h.Get("Etag")).expect(t, 304, nil, "; hit")
		do(p.client, http.MethodHead, s.URL).expect(t, 200, nil, "; hit")
		s.expect(t, 2, 1)
		p.get(s.URL, "Cache-Control", "no-cache").expect(t, 200, hello, "fwd=request; fwd-status=304")
		p.get(s.URL+"/other", "Cache-Control", "only-if-cached").refused(t, 504, "only-if-cached")
	})
}

func TestOtherStatusesAreKeptWhole(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := alone(t)
		for status, body := range map[int]string{204: "", 301: "moved", 404: "none", 200: ""} {
			s := newSite(t, canned(status, body, "Cache-Control", anHour, "Location", "/there"))
			p.get(s.URL).expect(t, status, []byte(body), "stored")
			if status != 200 {
				p.get(s.URL, "Range", "bytes=1-2", "If-None-Match", "*").expect(t, status, []byte(body), "; hit")
			}
			p.get(s.URL).expect(t, status, []byte(body), "; hit")
		}
	})
}

func TestWhenTheOriginFails(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		strict := alone(t)
		offline := listen(t, nodetest.New(t, allowLoopback).Start(0, "--offline"))
		for _, c := range []struct {
			control      string
			on503, onCut int
		}{
			{"max-age=10", 503, 200},
			{"max-age=10, stale-if-error=60", 200, 200},
			{"max-age=10, stale-if-error=5", 503, 504},
			{"max-age=10, must-revalidate", 503, 504},
			{"no-cache", 503, 504},
		} {
			s := newSite(t, static(hello, "Cache-Control", c.control, "Age", "20"))
			for _, p := range []*proxy{strict, offline} {
				p.get(s.URL).expect(t, 200, hello, "stored")
				p.awaitCopy(t, s.URL+"/")
			}
			check := func(want int) {
				if r := strict.get(s.URL); r.status != want {
					t.Errorf("%s: got %d, want %d", c.control, r.status, want)
				}
				if r := offline.get(s.URL).expect(t, 200, hello, "detail=stale"); r.header["Warning"] == nil {
					t.Errorf("%s: the offline answer has no Warning", c.control)
				}
			}
			s.set(canned(503, "busy"))
			check(c.on503)
			s.stop()
			check(c.onCut)
		}
	})
}

func TestSilentOriginIsNotWaitedFor(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := alone(t)
		s := newSite(t, static(hello, "Cache-Control", "max-age=0"))
		p.get(s.URL).expect(t, 200, hello, "stored")
		p.awaitCopy(t, s.URL+"/")
		s.set(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
		p.get(s.URL).expect(t, 200, hello, "detail=stale")
		p.get(s.URL).expect(t, 200, hello, "detail=stale")
		s.expect(t, 2, 1)
	})
}

func TestTimeToRefreshAdapts(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := alone(t, "--web-ttr-min=100s")
		s := newSite(t, static(hello))
		expect := func(body []byte, ttr int) {
			t.Helper()
			p.get(s.URL, "Cache-Control", "no-cache").expect(t, 200, body, "stored")
			status := p.get(s.URL).header.Get("Cache-Status")
			var ttl int
			if _, err := fmt.Sscanf(status, "Earshot; hit; ttl=%d", &ttl); err != nil || ttl > ttr || ttl < ttr-30 {
				t.Errorf("Cache-Status is %q; want a hit with a ttl of about %d", status, ttr)
			}
		}
		expect(hello, 100)
		expect(hello, 1100)
		s.set(static([]byte("changed")))
		expect([]byte("changed"), 550)

		// What has no validator, or has only just changed, is not guessed at.
		for _, h := range []http.HandlerFunc{canned(200, "hello"), canned(200, "hello", "Last-Modified", time.Now().UTC().Format(http.TimeFormat), "Age", "5")} {
			s := newSite(t, h)
			p.get(s.URL)
			p.get(s.URL)
			s.expect(t, 2, 2)
		}
	})
}

func TestFreshAfterRestart(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		m := nodetest.New(t, allowLoopback)
		p := listen(t, m.Start(0))
		s := newSite(t, static(hello, "Cache-Control", anHour))
		p.get(s.URL)
		p.awaitCopy(t, s.URL+"/")
		p.get(s.URL)
		p.Stop()
		listen(t, m.Start(0)).get(s.URL).expect(t, 200, hello, "detail=local")
		s.expect(t, 1, 1)
	})
}
