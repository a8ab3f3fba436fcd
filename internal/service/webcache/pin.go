package webcache

import (
	"context"
	"errors"
	"net/http"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/version"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
	"github.com/earshot-mesh/earshot/meshcache"
)

// maxListed is the most pins in a listing.
const maxListed = 20000

// Pin fetches a URL through the cache, and keeps the response for good. It follows
// redirects, and pins those that may be stored.
func (p *Proxy) Pin(ctx context.Context, url string) (pin api.WebPin, _ error) {
	t, err := origin.ParseTarget(url)
	if err != nil {
		return pin, &refusal{http.StatusBadRequest, err}
	}
	for range maxRedirects + 1 {
		if len(t.String()) > index.MaxURL {
			return pin, refuse(http.StatusBadRequest, "a URL of more than %d bytes is not cached", index.MaxURL)
		}
		if err := p.gateway.Origin.CheckTarget(t); err != nil {
			return pin, failure(t, gateway.Failure(err))
		}
		q := newQuery(t, http.Header{"User-Agent": {"Earshot/" + version.Version}})
		q.keep = true
		err := p.resolve(ctx, q, func(a answer) (err error) {
			if t, err = p.pinnable(ctx, q, a); err == nil && a.entry != nil {
				pin, err = p.pin(ctx, a)
			}
			return err
		})
		if err != nil || t == q.target {
			return pin, err
		}
	}
	return pin, refuse(http.StatusBadGateway, "%.200s redirects more than %d times", url, maxRedirects)
}

// pinnable returns where an answer redirects to, or else the query's own target.
func (p *Proxy) pinnable(ctx context.Context, q *query, a answer) (origin.Target, error) {
	var status int
	var h http.Header
	if resp := a.result.Response; a.entry != nil {
		status, h = a.entry.Status, a.entry.Header()
	} else {
		if resp == nil {
			var err error
			if resp, err = p.gateway.Origin.Get(ctx, q.target, q.header); err != nil {
				return q.target, failure(q.target, gateway.Failure(err))
			}
		}
		resp.Body.Close()
		status, h = resp.StatusCode, resp.Header
	}
	next, err := redirect(q.target, status, h)
	switch {
	case err != nil || next != q.target:
	case status >= http.StatusMultipleChoices:
		err = refuse(http.StatusBadGateway, "%s answers %d %s", q.url, status, http.StatusText(status))
	case a.entry == nil:
		err = refuse(http.StatusUnprocessableEntity, "%s may not be shared: it is private, sets a cookie, or has no marked end", q.url)
	}
	return next, err
}

func (p *Proxy) pin(ctx context.Context, a answer) (api.WebPin, error) {
	g, e := p.gateway, a.entry
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	if a.result.Outcome == gateway.Fetched {
		defer g.Watch(e.File, cancel)()
	}
	c, err := g.Engine.Pin(ctx, e.File, a.hint())
	if err != nil {
		if cause := context.Cause(ctx); cause != nil || errors.Is(err, transfer.ErrUnavailable) {
			err = refuse(http.StatusBadGateway, "%w: %w", errNoBody, errors.Join(cause, err))
		}
		return api.WebPin{}, err
	}
	p.pinning.Lock()
	defer p.pinning.Unlock()
	old := g.Index.Pinned(string(e.URL))
	if err = g.Index.Pin(e); err == nil && old != nil && old.File != e.File {
		err = p.release(old.File)
	}
	return api.WebPin{URL: string(e.URL), ID: e.File, Size: c.Size}, errors.Join(err, g.Index.Store.Sync())
}

func (p *Proxy) release(id content.ID) error {
	err := p.gateway.Index.Store.Update(id, func(c *meshcache.Copy) { c.Pinned = false })
	if errors.Is(err, meshcache.ErrNotHeld) {
		return nil
	}
	return err
}

// Unpin leaves a URL's response to the cache, and those to which it redirects.
func (p *Proxy) Unpin(url string) error {
	t, err := origin.ParseTarget(url)
	if err != nil {
		return &refusal{http.StatusBadRequest, err}
	}
	x := p.gateway.Index
	p.pinning.Lock()
	defer p.pinning.Unlock()
	e := x.Pinned(t.String())
	if e == nil {
		return refuse(http.StatusNotFound, "%.200s is not pinned on this router", t)
	}
	for ; e != nil; e = x.Pinned(t.String()) {
		if err := errors.Join(p.release(e.File), x.Unpin(e)); err != nil {
			return err
		}
		t, _ = redirect(t, e.Status, e.Header()) // if it leads nowhere, t stays, and is not pinned
	}
	return x.Store.Sync()
}

// Pins lists the pinned responses, in no order.
func (p *Proxy) Pins() ([]api.WebPin, error) {
	x, pins := p.gateway.Index, []api.WebPin{}
	err := x.EachPin(func(e *index.Entry) bool {
		if c, err := x.Store.Get(e.File); err == nil && c.Pinned {
			pins = append(pins, api.WebPin{URL: string(e.URL), ID: e.File, Size: c.Size})
		}
		return len(pins) < maxListed
	})
	return pins, err
}
