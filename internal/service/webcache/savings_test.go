package webcache_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

// expectSaved checks that the routers' savings are what their clients got, less what the
// origin sent.
func expectSaved(t *testing.T, routers []*proxy, s *site, delivered int) {
	t.Helper()
	time.Sleep(time.Second)
	var saved, fetched int64
	for _, p := range routers {
		saved += p.Status().Web.SavedBytes
		fetched += p.Status().Web.FetchedBytes
	}
	if sent := s.sent.Load(); fetched != sent || saved != int64(delivered)-sent {
		t.Errorf("clients got %d bytes and the origin sent %d, but the routers say that %d were fetched and %d saved", delivered, sent, fetched, saved)
	}
}

func TestCountersSayWhatTheOriginSent(t *testing.T) {
	t.Parallel()
	data := nodetest.Bytes(30, 48*chunk)
	run := func(name, flags string, test func(*testing.T, []*proxy, *site)) {
		runInVirtualTime(t, name, func(t *testing.T) {
			test(t, line(t, "--gateway "+flags, flags), newSite(t, static(data, "Cache-Control", aDay)))
		})
	}

	run("a file larger than the cache", "--cache-size=768KiB", func(t *testing.T, routers []*proxy, s *site) {
		routers[1].get(s.URL).expect(t, 200, data, "fwd=uri-miss")
		for range 3 {
			routers[1].get(s.URL).expect(t, 200, data, "fwd=partial")
		}
		expectSaved(t, routers, s, 4*len(data))
		if w := routers[1].Status().Web; w.Misses != 4 || w.GatewayHits != 0 {
			t.Errorf("%d misses and %d hits at the gateway; want 4 and 0", w.Misses, w.GatewayHits)
		}
	})

	run("a file that is read once, in small ranges", "", func(t *testing.T, routers []*proxy, s *site) {
		const step = chunk / 2
		for at := 0; at < len(data); at += step {
			routers[1].get(s.URL, "Range", fmt.Sprintf("bytes=%d-%d", at, at+step-1)).expect(t, 206, data[at:at+step], "Earshot")
		}
		expectSaved(t, routers, s, len(data))
	})

	run("a reader that joins another", "", func(t *testing.T, routers []*proxy, s *site) {
		first := routers[1].begin(t, s.URL, 5*chunk)
		routers[0].get(s.URL).expect(t, 200, data, "fwd=partial")
		first.finish().expect(t, 200, data, "fwd=uri-miss")
		expectSaved(t, routers, s, 2*len(data))
		s.expect(t, 1, 1)
	})

	run("a small file that nobody keeps", noStick, func(t *testing.T, routers []*proxy, s *site) {
		s.set(static(hello, "Cache-Control", aDay))
		routers[1].get(s.URL).expect(t, 200, hello, "fwd=uri-miss")
		routers[1].get(s.URL).expect(t, 200, hello, "detail=gateway")
		time.Sleep(40 * time.Second)
		routers[1].get(s.URL).expect(t, 200, hello, "fwd=partial")
		expectSaved(t, routers, s, 3*len(hello))
	})
}

func TestConfirmedBodyThatIsFetchedAgainSavesNothing(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := alone(t, "--cache-size=0")
		data := nodetest.Bytes(41, 3*chunk)
		s := newSite(t, static(data, "Cache-Control", "max-age=1"))
		p.get(s.URL).expect(t, 200, data, "fwd-status=200")
		time.Sleep(20 * time.Second)
		p.get(s.URL).expect(t, 200, data, "fwd=partial")
		if saved := p.Status().Web.SavedBytes; saved != 0 {
			t.Errorf("%d bytes count as saved, though the origin sent %d", saved, s.sent.Load())
		}
	})
}
