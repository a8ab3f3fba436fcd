// Package webcache is the proxy that makes the mesh one shared HTTP cache.
//
// A URL's response is a signed record, which holds its header and points at a
// file, its body. A router looks for the record at home, then at its keeper, and
// then has a gateway fetch it. What may not be shared takes plain IP routes.
package webcache

import (
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/lru"
	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
)

// maxNotes is how many URLs or hosts each of the Proxy's tables has.
const maxNotes = 512

// Config is how a Proxy is set up.
type Config struct {
	// Offline serves what is stale when the origin fails, even where HTTP forbids it.
	Offline bool
	// Mirrors maps each name to its upstream, whose path ends in a slash.
	Mirrors map[string]origin.Target
}

// A Proxy answers one router's web clients.
type Proxy struct {
	Config
	gateway *gateway.Gateway
	stats   counters
	pinning sync.Mutex // held while a pin changes

	// When a URL was last found not to be for the mesh, and a host not to answer.
	passed, silent *lru.Map[string, time.Time]
	releases       *lru.Map[string, release] // by host
}

// New returns a Proxy that fetches through g.
func New(g *gateway.Gateway, c Config) *Proxy {
	notes := func() *lru.Map[string, time.Time] { return lru.New[string, time.Time](maxNotes) }
	return &Proxy{Config: c, gateway: g, passed: notes(), silent: notes(), releases: lru.New[string, release](maxNotes)}
}

func notedWithin(notes *lru.Map[string, time.Time], key string, d time.Duration) bool {
	at, ok := notes.Get(key)
	return ok && time.Since(at) < d
}

// Front takes the requests that are for the web, and leaves the rest to next. It
// goes before any http.ServeMux, which would tidy their paths.
func (p *Proxy) Front(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.Method == http.MethodConnect:
			p.handle(w, r, p.tunnel)
		case r.URL.IsAbs() && r.RequestURI != "":
			p.handle(w, r, p.proxy)
		case strings.HasPrefix(r.URL.Path, mirrorRoute):
			p.handle(w, r, p.mirror)
		case r.URL.Path == "/proxy.pac" || r.URL.Path == "/wpad.dat":
			servePAC(w, r)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// handle admits a request to serve, which returns an error only if it has written
// nothing.
func (p *Proxy) handle(w http.ResponseWriter, r *http.Request, serve func(http.ResponseWriter, *http.Request) error) {
	client, _ := netip.ParseAddrPort(r.RemoteAddr) // with no address, it is in no network
	var err error
	switch {
	case !p.gateway.Origin.Serves(client.Addr()):
		err = refuse(http.StatusForbidden, "%v may not use this proxy; --allow-client lists the networks that may", client.Addr())
	case slices.Contains(rules.List(r.Header, "Via"), p.gateway.Origin.Via):
		err = refuse(http.StatusLoopDetected, "the request has been through this proxy before")
	default:
		err = serve(w, r)
	}
	if err == nil {
		return
	}
	status, _ := StatusOf(err)
	if status == http.StatusForbidden {
		p.stats.refused.Add(1)
	} else if r.Context().Err() == nil {
		p.stats.failed.Add(1)
	}
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Cache-Status", cacheName+"; detail=error")
	http.Error(w, "Earshot: "+err.Error(), status)
}

func (p *Proxy) proxy(w http.ResponseWriter, r *http.Request) error {
	t, err := origin.ParseTarget(r.RequestURI)
	if err != nil {
		return &refusal{http.StatusBadRequest, err}
	}
	return p.serve(w, r, t, nil)
}

// A refusal is an error that knows its HTTP status.
type refusal struct {
	status int
	error
}

func (r *refusal) Unwrap() error { return r.error }

func refuse(status int, format string, args ...any) error {
	return &refusal{status, fmt.Errorf(format, args...)}
}

// failure explains a Result that has an error.
func failure(t origin.Target, r gateway.Result) error {
	switch r.Outcome {
	case gateway.Forbidden:
		return refuse(http.StatusForbidden, "%s: %w", t.Host, r.Err)
	case gateway.TimedOut:
		return refuse(http.StatusGatewayTimeout, "%s does not answer: %w", t.Host, r.Err)
	}
	return refuse(http.StatusBadGateway, "cannot reach %s: %w", t.Host, r.Err)
}

// StatusOf returns the HTTP status that goes with a Proxy's error.
func StatusOf(err error) (status int, known bool) {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r.status, true
	}
	return http.StatusBadGateway, false
}
