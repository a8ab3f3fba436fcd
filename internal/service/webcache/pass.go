package webcache

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httputil"
	"slices"
	"sync/atomic"

	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
)

// A passage is a request that goes by plain IP routes, and is not cached.
type passage struct {
	target origin.Target
	// address, if not empty, is connected to in place of the target's host.
	address string
	// why is the fwd of Cache-Status.
	why   string
	check screen
	// response is set if the request has been made already.
	response *http.Response
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func (p *Proxy) pass(w http.ResponseWriter, r *http.Request, how passage) (failed error) {
	client := p.gateway.Origin
	if resp := how.response; resp != nil {
		body := resp.Body
		defer body.Close()
		defer context.AfterFunc(r.Context(), func() { body.Close() })()
	}
	relay := httputil.ReverseProxy{
		FlushInterval: -1,
		ErrorLog:      slog.NewLogLogger(p.gateway.Log.Handler(), slog.LevelDebug),
		Rewrite: func(pr *httputil.ProxyRequest) {
			pr.Out.URL, pr.Out.Host = how.target.URL(), how.target.Host
			if how.address != "" {
				pr.Out.URL.Host = how.address
			}
		},
		Transport: roundTripper(func(out *http.Request) (*http.Response, error) {
			if how.response != nil {
				return how.response, nil
			}
			resp, err := client.RoundTrip(out)
			if err != nil {
				return nil, failure(how.target, gateway.Failure(err))
			}
			return resp, nil
		}),
		ModifyResponse: func(resp *http.Response) error {
			if how.check != nil {
				if err := how.check(resp.StatusCode, resp.Header); err != nil {
					return err
				}
			}
			if how.address == "" {
				p.invalidate(r, how.target, resp)
			}
			p.stats.passes.Add(1)
			if resp.StatusCode != http.StatusSwitchingProtocols {
				resp.Body = counted{resp.Body, &p.stats.passedBytes}
			}
			w.Header()["Content-Type"] = nil // or net/http would guess one
			resp.Header.Add("Via", client.Via)
			resp.Header.Add("Cache-Status", fmt.Sprintf("%s; fwd=%s; fwd-status=%d; detail=pass", cacheName, how.why, resp.StatusCode))
			return nil
		},
		ErrorHandler: func(_ http.ResponseWriter, _ *http.Request, err error) { failed = err },
	}
	relay.ServeHTTP(w, r)
	return failed
}

type counted struct {
	io.ReadCloser
	total *atomic.Int64
}

func (c counted) Read(b []byte) (int, error) {
	n, err := c.ReadCloser.Read(b)
	c.total.Add(int64(n))
	return n, err
}

// invalidate forgets what an unsafe request may have changed (RFC 9111, 4.4).
func (p *Proxy) invalidate(r *http.Request, t origin.Target, resp *http.Response) {
	if resp.StatusCode >= http.StatusBadRequest ||
		slices.Contains([]string{http.MethodGet, http.MethodHead, http.MethodOptions, http.MethodTrace}, r.Method) {
		return
	}
	keys := []string{index.Key(t.String())}
	for _, name := range []string{"Location", "Content-Location"} {
		// One origin has no say over another's responses.
		if other, err := t.Resolve(resp.Header.Get(name)); err == nil && other.Scheme == t.Scheme && other.Host == t.Host {
			keys = append(keys, index.Key(other.String()))
		}
	}
	slices.Sort(keys)
	g := p.gateway
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), findTimeout)
	defer cancel()
	for _, key := range slices.Compact(keys) {
		if found, err := g.Directory.Find(ctx, key); err == nil {
			g.Index.Learn(found.Record)
		}
		if e := g.Index.Get(key); e != nil && e.Web != nil {
			g.Withdraw(key)
		}
	}
}
