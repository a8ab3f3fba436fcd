package webcache_test

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/meshcache"
)

// These tests run whole routers on an in-memory radio, with their clients and origins on
// the in-memory network of network_test.go. Time is virtual, so counts are exact.

// inVirtualTime runs a test in a bubble of its own, beside the others.
func inVirtualTime(t *testing.T, test func(*testing.T)) {
	t.Parallel()
	synctest.Test(t, test)
}

// runInVirtualTime is inVirtualTime for a subtest, which cannot be started inside a bubble.
func runInVirtualTime(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) { inVirtualTime(t, test) })
}

const (
	chunk         = content.ChunkSize
	allowLoopback = "--allow-origin=127.0.0.1"
	anHour        = "max-age=3600"
	aDay          = "max-age=86400"
	noStick       = "--cache-size=0 --pin-quota=0 --vault-quota=0"
)

// A proxy is a router, and a client that uses it.
type proxy struct {
	*nodetest.Router
	url    string
	client *http.Client
}

func listen(t *testing.T, r *nodetest.Router) *proxy {
	server := newServer(r.Handler)
	address, _ := url.Parse(server.URL)
	transport := &http.Transport{Proxy: http.ProxyURL(address), DialContext: connect, DisableCompression: true}
	t.Cleanup(func() { server.CloseClientConnections(); server.Close() })
	return &proxy{r, server.URL, &http.Client{Transport: transport, Timeout: time.Minute, CheckRedirect: stay}}
}

// alone starts a router with no neighbours.
func alone(t *testing.T, flags ...string) *proxy {
	return listen(t, nodetest.New(t, allowLoopback).Start(0, flags...))
}

// line starts a router in a row for each string of flags.
func line(t *testing.T, flags ...string) []*proxy { return newRow(t, flags...).routers }

// A row is routers in a line, which can be started again.
type row struct {
	t       *testing.T
	mesh    *nodetest.Mesh
	flags   []string
	routers []*proxy
}

func newRow(t *testing.T, flags ...string) *row {
	r := &row{t: t, mesh: nodetest.New(t), flags: flags, routers: make([]*proxy, len(flags))}
	r.mesh.Grid(len(flags), 1, 1)
	for i := range flags {
		r.start(i)
	}
	r.mesh.AwaitMaps()
	return r
}

func (r *row) start(i int) {
	flags := r.flags[i]
	if !strings.Contains(flags, "--allow-origin") {
		flags += " " + allowLoopback
	}
	r.routers[i] = listen(r.t, r.mesh.Start(i, strings.Fields(flags)...))
}

// reboot stops routers, and boots them in the order given. None knows how long it was off.
func (r *row) reboot(routers ...int) {
	for _, i := range routers {
		r.routers[i].box().boots.Add(1)
		r.routers[i].Stop()
	}
	for _, i := range routers {
		time.Sleep(3 * time.Second)
		r.start(i)
	}
	r.mesh.AwaitMaps()
}

func (p *proxy) box() *box { return boxOf(p.Router.Router.Map().Self().String()) }

// copies returns how many copies the router holds, and how many of them are whole.
func (p *proxy) copies(t *testing.T) (all, whole int) {
	t.Helper()
	err := p.Store.Each(content.ID{}, func(c meshcache.Copy) bool {
		all++
		if c.Complete {
			whole++
		}
		return true
	})
	if err != nil {
		t.Fatal(err)
	}
	return all, whole
}

// A reply is a response, read to its end.
type reply struct {
	status int
	header http.Header
	body   []byte
	err    error
}

func fields(pairs ...string) http.Header {
	h := http.Header{}
	for i := 0; i < len(pairs); i += 2 {
		h.Add(pairs[i], pairs[i+1])
	}
	return h
}

// settle lets the routers finish what a request has set off, and lets the clock move on.
func settle() { time.Sleep(10 * time.Millisecond) }

// direct is a client that uses no proxy, and follows no redirects.
func direct() *http.Client {
	return &http.Client{Transport: &http.Transport{DialContext: connect, DisableKeepAlives: true}, CheckRedirect: stay}
}

func stay(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }

func do(c *http.Client, method, url string, header ...string) reply {
	req, err := http.NewRequest(method, url, nil)
	if err != nil {
		return reply{err: err}
	}
	req.Header = fields(header...)
	defer settle()
	resp, err := c.Do(req)
	if err != nil {
		return reply{err: err}
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	return reply{resp.StatusCode, resp.Header, body, err}
}

func (p *proxy) get(url string, header ...string) reply {
	return do(p.client, http.MethodGet, url, header...)
}

// expect checks a reply's status, its body, and a part of its Cache-Status.
func (r reply) expect(t *testing.T, status int, body []byte, cacheStatus string) reply {
	t.Helper()
	if got := r.header.Get("Cache-Status"); r.err != nil || r.status != status || !bytes.Equal(r.body, body) || !strings.Contains(got, cacheStatus) {
		t.Errorf("got %d, %d bytes (%.200q), %q, error %v; want %d, %d bytes (%.20q), %q",
			r.status, len(r.body), r.body, got, r.err, status, len(body), body, cacheStatus)
	}
	return r
}

// refused checks that a reply is an error that gives its reason.
func (r reply) refused(t *testing.T, status int, reason string) {
	t.Helper()
	if r.status != status || !strings.Contains(string(r.body), reason) {
		t.Errorf("got %d %.200q, error %v; want %d and %q", r.status, r.body, r.err, status, reason)
	}
}

// file returns the id of the body that the router last knew for a URL.
func (p *proxy) file(t *testing.T, url string) (id content.ID) {
	t.Helper()
	meshtest.Await(t, 10*time.Second, "the keeper has the record", func() bool {
		s, _ := p.Directory.Resolve(t.Context(), index.Key(url))
		r, err := s.Decode()
		id = r.File
		return err == nil && !r.Withdrawn
	})
	return id
}

// awaitCopy waits until the router has all of a URL's body, and its keeper knows.
func (p *proxy) awaitCopy(t *testing.T, url string) content.ID {
	t.Helper()
	id := p.file(t, url)
	meshtest.Await(t, 10*time.Second, "the router holds "+url, func() bool {
		c, _ := p.Store.Get(id)
		info, _ := p.Directory.Describe(t.Context(), id)
		return c.Complete && info.Copies > 0
	})
	return id
}

// A site is an origin that counts what it is asked and what it sends.
type site struct {
	*httptest.Server
	requests, bodies, sent atomic.Int64
	// down breaks every connection before its answer.
	down atomic.Bool

	mu      sync.Mutex
	handler http.HandlerFunc
}

func newSite(t *testing.T, h http.HandlerFunc) *site {
	s := &site{handler: h}
	s.Server = newServer(s)
	t.Cleanup(s.stop)
	return s
}

func (s *site) stop() {
	s.Listener.Close()
	s.CloseClientConnections()
	s.Close()
}

func (s *site) set(h http.HandlerFunc) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.handler = h
}

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if s.down.Load() {
		panic(http.ErrAbortHandler)
	}
	s.requests.Add(1)
	s.mu.Lock()
	h := s.handler
	s.mu.Unlock()
	h(&meter{ResponseWriter: w, site: s}, r)
}

type meter struct {
	http.ResponseWriter
	site  *site
	begun bool
}

func (m *meter) Unwrap() http.ResponseWriter { return m.ResponseWriter }

func (m *meter) Write(b []byte) (int, error) {
	if !m.begun {
		m.begun = true
		m.site.bodies.Add(1)
	}
	m.site.sent.Add(int64(len(b)))
	return m.ResponseWriter.Write(b)
}

func (s *site) expect(t *testing.T, requests, bodies int64) {
	t.Helper()
	if r, b := s.requests.Load(), s.bodies.Load(); r != requests || b != bodies {
		t.Errorf("the origin had %d requests and sent %d bodies; want %d and %d", r, b, requests, bodies)
	}
}

// static serves data as a web server does a file, with an ETag.
func static(data []byte, header ...string) http.HandlerFunc {
	tag := fmt.Sprintf(`"%d-%x"`, len(data), data[:min(len(data), 8)])
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Etag", tag)
		maps.Copy(w.Header(), fields(header...))
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(data))
	}
}

// canned answers every request alike.
func canned(status int, body string, header ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		maps.Copy(w.Header(), fields(header...))
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}

func flush(w http.ResponseWriter) { _ = http.NewResponseController(w).Flush() }
