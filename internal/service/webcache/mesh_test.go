package webcache_test

import (
	"encoding/hex"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

func TestMesh(t *testing.T) {
	t.Parallel()
	data := nodetest.Bytes(1, 5*chunk+17)
	run := func(name string, test func(t *testing.T, routers []*proxy)) {
		runInVirtualTime(t, name, func(t *testing.T) { test(t, line(t, "--gateway", "", "", "")) })
	}

	run("the first download seeds the mesh", func(t *testing.T, routers []*proxy) {
		gateway, far := routers[0], routers[3]
		s := newSite(t, static(data, "Cache-Control", anHour, "Age", "100"))
		far.get(s.URL).expect(t, 200, data, "fwd=uri-miss; fwd-status=200; stored")
		far.awaitCopy(t, s.URL+"/")
		far.get(s.URL).expect(t, 200, data, "detail=local")
		age := routers[1].get(s.URL).expect(t, 200, data, "; hit").header.Get("Age")
		if len(age) != 3 || age[0] != '1' {
			t.Errorf("on another router, Age is %q; want a little over 100", age)
		}
		s.expect(t, 1, 1)
		if g, f := gateway.Status().Web, far.Status().Web; g.FetchedBytes != int64(len(data)) || f.OriginRequests != 0 ||
			f.Misses != 1 || f.LocalHits != 1 || f.SavedBytes != int64(len(data)) || f.Gateways != 1 {
			t.Errorf("the gateway says %+v, and the reader %+v", g, f)
		}
	})

	run("25 clients ask for one index at once", func(t *testing.T, routers []*proxy) {
		s := newSite(t, static(data, "Cache-Control", anHour))
		crowd(t, routers, s.URL+"/dists/stable/InRelease", data)
		s.expect(t, 1, 1)
	})

	run("a stale response is validated, and not sent again", func(t *testing.T, routers []*proxy) {
		near, far := routers[2], routers[3]
		s := newSite(t, static(data, "Cache-Control", "no-cache"))
		far.get(s.URL).expect(t, 200, data, "stored")
		far.awaitCopy(t, s.URL+"/")
		near.get(s.URL).expect(t, 200, data, "fwd-status=304")
		s.expect(t, 2, 1)
	})

	run("the first byte does not wait for the last", func(t *testing.T, routers []*proxy) {
		near, far := routers[2], routers[3]
		for _, length := range [][]string{{fmt.Sprint(len(data))}, nil} {
			read := make(chan struct{})
			s := newSite(t, func(w http.ResponseWriter, r *http.Request) {
				w.Header().Set("Cache-Control", anHour)
				w.Header()["Content-Length"] = length
				_, _ = w.Write(data[:2*chunk])
				flush(w)
				select {
				case <-read:
					_, _ = w.Write(data[2*chunk:])
				case <-r.Context().Done():
				}
			})
			resp, err := far.client.Get(s.URL)
			if err != nil {
				t.Fatal(err)
			}
			first := make([]byte, 1)
			_, _ = io.ReadFull(resp.Body, first)
			close(read)
			rest, err := io.ReadAll(resp.Body)
			resp.Body.Close()
			reply{resp.StatusCode, resp.Header, append(first, rest...), err}.expect(t, 200, data, "stored")
			far.awaitCopy(t, s.URL+"/")
			near.get(s.URL, "Range", "bytes=-20").expect(t, 206, data[len(data)-20:], "; hit")
			s.expect(t, 1, 1)
		}
	})

	run("an origin dies in mid-body", func(t *testing.T, routers []*proxy) {
		gateway, far := routers[0], routers[3]
		for _, length := range [][]string{{fmt.Sprint(len(data))}, nil} {
			for _, sent := range []int{100, 2 * chunk, 3*chunk + 5} {
				s := newSite(t, func(w http.ResponseWriter, _ *http.Request) {
					w.Header().Set("Cache-Control", anHour)
					w.Header()["Content-Length"] = length
					_, _ = w.Write(data[:sent])
					flush(w)
					panic(http.ErrAbortHandler)
				})
				for _, p := range []*proxy{far, gateway} {
					if r := p.get(s.URL); r.err == nil && r.status != http.StatusBadGateway {
						t.Errorf("after %d bytes, the client got %d and %d bytes with no error", sent, r.status, len(r.body))
					}
				}
				s.set(static(data, "Cache-Control", anHour))
				far.get(s.URL).expect(t, 200, data, "stored")
			}
		}
	})

	run("what is private stays out of the sub-layer", func(t *testing.T, routers []*proxy) {
		gateway, far := routers[0], routers[3]
		before := gateway.Status().Web.OriginRequests
		s := newSite(t, static(data, "Cache-Control", "max-age=60, private"))
		for _, field := range []string{"Cookie", "Authorization", "X-Api-Key"} {
			far.get(s.URL, field, "secret").expect(t, 200, data, "detail=pass")
		}
		if gateway.Status().Web.OriginRequests != before {
			t.Error("the gateway was told of a request with credentials")
		}
		far.get(s.URL).expect(t, 200, data, "detail=pass")
		far.get(s.URL).expect(t, 200, data, "detail=pass")
		s.expect(t, 6, 6) // the gateway asked once, to learn that it is private
		if record, _ := far.Directory.Resolve(t.Context(), index.Key(s.URL+"/")); record != nil {
			t.Error("a private response has a record")
		}
		far.get(newSite(t, canned(200, "hello")).URL, "X-User", "someone").expect(t, 200, hello, "detail=pass")
	})

	run("a POST invalidates at the keeper and the gateway", func(t *testing.T, routers []*proxy) {
		near, far := routers[2], routers[3]
		s := newSite(t, static([]byte("old"), "Cache-Control", anHour))
		far.get(s.URL).expect(t, 200, []byte("old"), "stored")
		far.awaitCopy(t, s.URL+"/")
		s.set(static([]byte("new"), "Cache-Control", anHour))
		do(near.client, http.MethodPost, s.URL).expect(t, 200, []byte("new"), "fwd=method")
		near.get(s.URL).expect(t, 200, []byte("new"), "stored")
	})

	run("every holder has evicted a fresh file", func(t *testing.T, routers []*proxy) {
		near, far := routers[2], routers[3]
		s := newSite(t, static(data, "Cache-Control", anHour))
		far.get(s.URL).expect(t, 200, data, "stored")
		id := far.awaitCopy(t, s.URL+"/")
		for _, r := range routers {
			_ = r.Store.Remove(id) // not all have it
		}
		failed := near.Status().Transfers.Failed
		near.get(s.URL).expect(t, 200, data, "Earshot")
		if near.Status().Transfers.Failed != failed {
			t.Error("a download had to time out first")
		}
	})

	run("the mesh serves with the origin gone", func(t *testing.T, routers []*proxy) {
		near, far := routers[2], routers[3]
		s := newSite(t, static(data, "Cache-Control", "max-age=10", "Age", "20"))
		far.get(s.URL).expect(t, 200, data, "stored")
		far.awaitCopy(t, s.URL+"/")
		s.stop()
		near.get(s.URL).expect(t, 200, data, "detail=stale")
		near.get(s.URL+"/other").refused(t, 502, "at the gateway")
	})
}

func crowd(t *testing.T, routers []*proxy, url string, want []byte) {
	var clients sync.WaitGroup
	for i := range 25 {
		clients.Go(func() { routers[i%len(routers)].get(url).expect(t, 200, want, "Earshot") })
	}
	clients.Wait()
}

func TestTwoGateways(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		routers := line(t, "--gateway", "", "", "--gateway")
		data := nodetest.Bytes(2, 2*chunk)

		s := newSite(t, static(data, "Cache-Control", anHour))
		routers[2].get(s.URL+"/near").expect(t, 200, data, "stored")
		if a, b := routers[0].Status().Web.OriginRequests, routers[3].Status().Web.OriginRequests; a != 0 || b != 1 {
			t.Errorf("the far gateway made %d requests, and the near one %d", a, b)
		}
		crowd(t, routers, s.URL+"/crowd", data)
		s.expect(t, 2, 2)
	})
}

func TestGatewayHasItsOwnGuard(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		routers := line(t, "--gateway --allow-origin=127.0.0.2", "")
		s := newSite(t, canned(200, "secret"))
		routers[1].get(s.URL).refused(t, 403, "at the gateway")
		routers[1].get(strings.Replace(s.URL, "127.0.0.1", "localhost", 1)).refused(t, 403, "--allow-origin")
		s.expect(t, 0, 0)
	})
}

func TestOnlyTrustedGatewaysAreBelieved(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		m := nodetest.New(t, allowLoopback)
		m.Grid(3, 1, 1)
		trusted, stranger := listen(t, m.Start(0, "--gateway")), listen(t, m.Start(1, "--gateway"))
		wary := listen(t, m.Start(2, "--trust-gateway", hex.EncodeToString(trusted.Identity.Key[32:])))
		m.AwaitMaps()
		var n atomic.Int32
		s := newSite(t, func(w http.ResponseWriter, r *http.Request) {
			canned(200, fmt.Sprint(n.Add(1)), "Cache-Control", anHour)(w, r)
		})
		stranger.get(s.URL).expect(t, 200, []byte("1"), "stored")
		first := stranger.file(t, s.URL+"/")
		wary.get(s.URL).expect(t, 200, []byte("2"), "stored")
		if got := trusted.Status().Web.OriginRequests; got != 1 {
			t.Errorf("the trusted gateway made %d requests", got)
		}
		meshtest.Await(t, 10*time.Second, "the trusted record stands", func() bool { return wary.file(t, s.URL+"/") != first })
	})
}
