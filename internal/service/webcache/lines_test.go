package webcache_test

import (
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

// A visitor asks one router for pages that nobody has read.
type visitor struct {
	t     *testing.T
	proxy *proxy
	site  *site
	n     int
}

// read checks that a new page comes within a time.
func (v *visitor) read(within time.Duration) {
	v.t.Helper()
	v.n++
	path, began := fmt.Sprint("/", v.n), time.Now()
	v.proxy.get(v.site.URL+path).expect(v.t, 200, page(path), "stored")
	if took := time.Since(began); took > within {
		v.t.Errorf("page %d took %v; want at most %v", v.n, took, within)
	}
}

// readThrough checks that a gateway fetches the next page, at once.
func (v *visitor) readThrough(gateway *proxy) {
	v.t.Helper()
	before := gateway.Status().Web.FetchedBytes
	v.read(time.Second)
	if gateway.Status().Web.FetchedBytes == before {
		v.t.Errorf("page %d came through another gateway", v.n)
	}
}

func TestDeadLinesArePassedOver(t *testing.T) {
	t.Parallel()
	for _, dead := range []int{1, 3} {
		runInVirtualTime(t, fmt.Sprint(dead), func(t *testing.T) {
			routers := line(t, append([]string{""}, slices.Repeat([]string{"--gateway"}, dead+1)...)...)
			v := &visitor{t: t, proxy: routers[0], site: newSite(t, pages)}
			v.readThrough(routers[1]) // which leaves a connection open
			for _, g := range routers[1 : dead+1] {
				g.box().dead.Store(true)
			}
			v.read(time.Duration(dead) * 2 * time.Second)
			v.readThrough(routers[dead+1])
			for range 12 {
				time.Sleep(7 * time.Second)
				v.read(2 * time.Second)
			}

			routers[1].box().dead.Store(false)
			time.Sleep(31 * time.Second)
			v.readThrough(routers[1])
			v.readThrough(routers[1])
			v.site.expect(t, int64(v.n), int64(v.n))
		})
	}
}

func TestBadOriginPutsNoGatewayInDoubt(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		routers := line(t, "", "--gateway", "--gateway")
		v := &visitor{t: t, proxy: routers[0], site: newSite(t, pages)}
		dead := newSite(t, pages)
		dead.stop()
		for range 3 {
			routers[0].get(dead.URL).refused(t, 502, "at the gateway")
			v.readThrough(routers[1])
		}

		// The second request is made on the connection that the first left open.
		slow := newSite(t, func(w http.ResponseWriter, r *http.Request) {
			time.Sleep(20 * time.Second)
			pages(w, r)
		})
		routers[0].readPages(t, slow, 2, "stored")
		slow.expect(t, 2, 2)
		v.readThrough(routers[1])
	})
}

func TestSlowLineIsUsedIfNoOtherWorks(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		routers := line(t, "", "--gateway", "--gateway")
		routers[1].box().lag.Store(int64(4 * time.Second))
		routers[2].box().dead.Store(true)
		v := &visitor{t: t, proxy: routers[0], site: newSite(t, pages)}
		v.read(20 * time.Second)
		v.site = newSite(t, pages)
		v.read(5 * time.Second)
		v.site.expect(t, 1, 1)
	})
}

func TestPartHeldBehindADeadLineIsFetchedByAnother(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		routers := line(t, "", "--gateway", "--gateway")
		data := nodetest.Bytes(31, 30*chunk)
		s := newSite(t, static(data, "Cache-Control", aDay))
		routers[0].get(s.URL, "Range", upTo(chunk)).expect(t, 206, data[:chunk], "stored")
		time.Sleep(time.Minute)
		routers[1].box().dead.Store(true)
		routers[0].get(s.URL, "Range", "bytes=-100").expect(t, 206, data[len(data)-100:], "stored")
		routers[0].get(s.URL).expect(t, 200, data, "stored")
	})
}

func TestFileIsResumedByTheGatewayThatBeganIt(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		routers := line(t, "--gateway", "", "", "--gateway")
		data := nodetest.Bytes(32, 20*chunk)
		s := newSite(t, static(data, "Cache-Control", aDay))
		routers[1].get(s.URL, "Range", upTo(8*chunk)).expect(t, 206, data[:8*chunk], "stored")
		time.Sleep(time.Minute)
		s.sent.Store(0)
		routers[2].get(s.URL).expect(t, 200, data, "fwd=partial")
		s.expectSent(t, len(data)-8*chunk)
	})
}

func TestOldPartBehindADeadLineBreaksNoDownload(t *testing.T) {
	t.Parallel()
	for _, pause := range []time.Duration{time.Minute, 35 * time.Minute} {
		runInVirtualTime(t, pause.String(), func(t *testing.T) {
			routers := line(t, "", "--gateway", "--gateway")
			data := nodetest.Bytes(31, 30*chunk)
			s := newSite(t, static(data, "Cache-Control", aDay))
			routers[0].get(s.URL, "Range", upTo(chunk)).expect(t, 206, data[:chunk], "stored")
			time.Sleep(pause)
			routers[1].box().dead.Store(true)
			routers[0].get(s.URL).expect(t, 200, data, "stored")
		})
	}
}

func TestFartherGatewayIsUsedAgainWhenItRecovers(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		routers := line(t, "--gateway", "", "", "--gateway")
		data := nodetest.Bytes(39, 20*chunk)
		s := newSite(t, static(data, "Cache-Control", aDay))
		for _, dead := range []bool{true, false} {
			url := fmt.Sprint(s.URL, "/", dead)
			routers[1].get(url, "Range", upTo(8*chunk)).expect(t, 206, data[:8*chunk], "stored")
			time.Sleep(time.Minute)
			s.sent.Store(0)
			routers[0].box().dead.Store(dead)
			routers[2].get(url, "Cache-Control", "max-age=0").expect(t, 200, data, "stored")
			routers[0].box().dead.Store(false)
		}
		s.expectSent(t, len(data)-8*chunk)
	})
}
