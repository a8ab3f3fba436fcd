package webcache

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
)

// A Proxy answers one router's web clients. However a request comes, as to a proxy, for a
// mirror or by interception, it ends in serve or in the relay.
type Proxy struct {
	guard    origin.Guard
	via      string
	mirrors  map[string]origin.Target
	resolver *resolver
	sender   *sender
	relay    *relay
	stats    *counters
}

// Front takes the requests that are for the web, and leaves the rest to next. It
// goes before any http.ServeMux, which would tidy their paths.
func (p *Proxy) Front(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.Method == http.MethodConnect:
			p.handle(w, r, p.relay.tunnel)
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

// handle checks that a client may use the proxy, and calls serve. That must return an
// error only if it has written nothing, since handle then writes the error.
func (p *Proxy) handle(w http.ResponseWriter, r *http.Request, serve func(http.ResponseWriter, *http.Request) error) {
	client, _ := netip.ParseAddrPort(r.RemoteAddr) // with no address, it is in no network
	var err error
	switch {
	case !p.guard.Serves(client.Addr()):
		err = refuse(http.StatusForbidden, "%v may not use this proxy; --allow-client lists the networks that may", client.Addr())
	case slices.Contains(rules.List(r.Header, "Via"), p.via):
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

// proxy answers a request that names its URL in full, as clients send to a proxy.
func (p *Proxy) proxy(w http.ResponseWriter, r *http.Request) error {
	t, err := origin.ParseTarget(r.RequestURI)
	if err != nil {
		return &refusal{http.StatusBadRequest, err}
	}
	return p.serve(w, r, t, nil)
}

// An inspector sees a response before the client does, and stops it with an error.
type inspector func(status int, h http.Header) error

// serve answers a request for a target. The inspector may be nil.
func (p *Proxy) serve(w http.ResponseWriter, r *http.Request, t origin.Target, inspect inspector) error {
	if err := p.guard.CheckTarget(t); err != nil {
		return failure(t, gateway.Failure(err))
	}
	if why := bypass(r, t); why != "" {
		return p.relay.pass(w, r, uncached{target: t, why: why, inspect: inspect})
	}
	q := newQuery(t, r.Header)
	q.head = r.Method == http.MethodHead
	return p.resolver.resolve(r.Context(), q, func(a answer) error {
		if a.entry == nil {
			return p.relay.pass(w, r, uncached{target: t, why: a.forwarded(q), inspect: inspect, response: a.result.Response})
		}
		if inspect != nil {
			if err := inspect(a.entry.Status, a.entry.Header()); err != nil {
				return err
			}
		}
		return p.sender.send(w, r, q, a)
	})
}
