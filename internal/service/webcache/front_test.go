package webcache_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

func TestNeverAnOpenProxy(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		s := newSite(t, canned(200, "hello"))
		redirector := newSite(t, canned(302, "", "Location", strings.Replace(s.URL, "127.0.0.1", "127.0.0.2", 1)))
		open := alone(t, "--allow-client=10.1.0.0/16", "--mirror", "m="+redirector.URL)
		closed := listen(t, nodetest.New(t).Start(0, "--mirror", "m="+s.URL))

		for _, url := range []string{s.URL, strings.Replace(s.URL, "127.0.0.1", "localhost", 1), strings.Replace(s.URL, "127.0.0.1", "[::ffff:127.0.0.1]", 1)} {
			closed.get(url).refused(t, 403, "--allow-origin")
			do(closed.client, http.MethodPost, url).refused(t, 403, "--allow-origin")
		}
		closed.raw(t, "GET /mirror/m/").refused(t, 403, "--allow-origin")
		open.raw(t, "GET /mirror/m/").refused(t, 403, "127.0.0.2 is not a public address")
		open.raw(t, "CONNECT "+s.Listener.Addr().String()).refused(t, 403, "only to port 443")
		open.get(s.URL, "Via", "1.1 earshot-"+open.Identity.ID.String()).refused(t, 508, "before")
		open.raw(t, "GET ftp://"+s.Listener.Addr().String()).refused(t, 400, "not a URL")

		from := func(client, method, target string) reply {
			r, w := httptest.NewRequest(method, target, nil), httptest.NewRecorder()
			r.RemoteAddr = client
			open.Handler.ServeHTTP(w, r)
			return reply{w.Code, w.Header(), w.Body.Bytes(), nil}
		}
		from("10.2.0.1:1", http.MethodGet, s.URL).refused(t, 403, "--allow-client")
		from("10.2.0.1:1", http.MethodGet, "/mirror/m/").refused(t, 403, "--allow-client")
		from("10.2.0.1:1", http.MethodConnect, s.Listener.Addr().String()).refused(t, 403, "--allow-client")
		s.expect(t, 0, 0)
		from("10.1.0.1:1", http.MethodGet, s.URL).expect(t, 200, hello, "stored")
	})
}

func TestMirror(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		store := newSite(t, static(hello, "Cache-Control", anHour))
		upstream := newSite(t, func(w http.ResponseWriter, r *http.Request) {
			if r.Header["Authorization"] != nil {
				t.Error("the upstream was sent the router's token")
			}
			if r.URL.Path == "/base/loop" || r.URL.Path == "/base/pool" {
				canned(302, "", "Location", map[string]string{"/base/loop": "pool", "/base/pool": "loop"}[r.URL.Path])(w, r)
				return
			}
			canned(302, "", "Location", store.URL+r.URL.Path)(w, r)
		})
		p := alone(t, "--mirror", "m="+upstream.URL+"/base/")
		do(direct(), http.MethodGet, p.url+"/mirror/m/a", "Authorization", "Bearer x").expect(t, 200, hello, "stored")
		if h := p.raw(t, "GET /mirror/m/a").expect(t, 200, hello, "; hit").header; h.Get("Content-Security-Policy") != "sandbox" {
			t.Errorf("a mirror's page may run scripts: %v", h)
		}
		store.expect(t, 1, 1)
		p.raw(t, "GET /mirror/m/loop").refused(t, 502, "more than 5 times")
		p.raw(t, "GET /mirror/n/a").refused(t, 404, `["m"]`)
		p.raw(t, "PUT /mirror/m/a").refused(t, 405, "only be read")
		for _, path := range []string{"../x", "a/%2e%2E/x", "..%2fx", "..;/x"} {
			p.raw(t, "GET /mirror/m/"+path).refused(t, 400, "..")
		}
	})
}

func TestPAC(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := alone(t)
		r := do(direct(), http.MethodGet, p.url+"/proxy.pac")
		if want := `"PROXY ` + strings.TrimPrefix(p.url, "http://") + `; DIRECT"`; !strings.Contains(string(r.body), want) {
			t.Errorf("the PAC file lacks %s:\n%s", want, r.body)
		}
	})
}

func TestPins(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		m := nodetest.New(t, allowLoopback, "--cache-size=0")
		p := listen(t, m.Start(0))
		data := nodetest.Bytes(8, 3*chunk)
		page := canned(200, "an older page", "Cache-Control", "no-cache")
		s := newSite(t, func(w http.ResponseWriter, r *http.Request) {
			map[string]http.HandlerFunc{
				"/page": page, "/moved": canned(301, "", "Location", "/page"),
				"/private": canned(200, "mine", "Cache-Control", "private"), "/none": http.NotFound,
			}[r.URL.Path](w, r)
		})
		pin := func(path string, status int) api.WebPin {
			t.Helper()
			pin, err := p.Client.PinURL(t.Context(), s.URL+path)
			if refusal, _ := errors.AsType[*api.Error](err); err == nil && status != 200 || err != nil && (refusal == nil || refusal.Status != status) {
				t.Fatalf("pin %s: %v; want status %d", path, err, status)
			}
			return pin
		}
		older := pin("/page", 200)
		page = canned(200, string(data), "Cache-Control", "no-cache", "Vary", "Accept-Encoding")
		if got := pin("/moved", 200); got.URL != s.URL+"/page" || got.Size != int64(len(data)) {
			t.Errorf("the pin is %+v", got)
		}
		if c, _ := p.Store.Get(older.ID); c.Pinned {
			t.Error("the older version is still pinned")
		}
		pin("/private", 422)
		if _, err := p.Client.PinURL(t.Context(), s.URL+"/private"); api.CodeOf(err) != api.CodeNotShareable {
			t.Errorf("a private page has the code %q", api.CodeOf(err))
		}
		pin("/none", 502)
		pin("/a b", 400)

		s.stop()
		p.Stop()
		p = listen(t, m.Start(0))
		p.get(s.URL+"/moved").expect(t, 301, nil, "detail=stale")
		p.get(s.URL+"/page", "Accept-Encoding", "gzip").expect(t, 200, data, "detail=stale")

		do(direct(), http.MethodGet, p.url+api.WebPinsRoute).refused(t, 401, "token")
		for _, want := range []int{2, 0} {
			if pins, err := api.Get[[]api.WebPin](t.Context(), p.Client, api.WebPinsRoute); err != nil || len(pins) != want {
				t.Errorf("the pins are %v, %v; want %d", pins, err, want)
			}
			if err := p.Client.UnpinURL(t.Context(), s.URL+"/moved"); (err == nil) != (want > 0) {
				t.Errorf("unpin with %d pins: %v", want, err)
			}
		}
	})
}
