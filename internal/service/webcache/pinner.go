package webcache

import (
	"cmp"
	"context"
	"errors"
	"net/http"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/version"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
)

// maxListed is the most pins in a listing.
const maxListed = 20000

// A Pinner keeps URLs on this router for good. A URL is only one of the reasons for which a
// copy may be pinned, so package pins has the last word on the copy.
type Pinner struct {
	resolver *resolver
	client   *origin.Client
	records  *index.Index
	copies   local.Copies
	fetch    func(context.Context, content.ID, *transfer.Hint) (*pins.Hold, error)
	watch    watchFunc
}

// Pin fetches a URL through the cache, and keeps the response for good. It follows
// redirects, and pins those that may be stored.
func (p *Pinner) Pin(ctx context.Context, url string) (pin api.WebPin, _ error) {
	t, err := origin.ParseTarget(url)
	if err != nil {
		return pin, &refusal{http.StatusBadRequest, err}
	}
	for range maxRedirects + 1 {
		if len(t.String()) > index.MaxURL {
			return pin, refuse(http.StatusBadRequest, "a URL of more than %d bytes is not cached", index.MaxURL)
		}
		if err := p.client.CheckTarget(t); err != nil {
			return pin, failure(t, gateway.Failure(err))
		}
		q := newQuery(t, http.Header{"User-Agent": {"Earshot/" + version.Version}})
		q.keep = true
		err := p.resolver.resolve(ctx, q, func(a answer) (err error) {
			t, err = p.pinnable(ctx, q, a)
			if err == nil && a.entry != nil {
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

// pinnable returns where an answer redirects to, or else the query's own target. It
// returns an error for an answer that is no redirect and cannot be pinned.
func (p *Pinner) pinnable(ctx context.Context, q *query, a answer) (origin.Target, error) {
	var status int
	var h http.Header
	if resp := a.result.Response; a.entry != nil {
		status, h = a.entry.Status, a.entry.Header()
	} else {
		if resp == nil {
			var err error
			resp, err = p.client.Get(ctx, q.target, q.header)
			if err != nil {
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
		err = refuse(http.StatusUnprocessableEntity, "%s %w", q.url, ErrNotShareable)
	}
	return next, err
}

// pin fetches the whole of an answer's body, and pins its URL at it.
func (p *Pinner) pin(ctx context.Context, a answer) (api.WebPin, error) {
	e := a.entry
	hold, err := p.fetchWatched(ctx, a)
	if errors.Is(err, gateway.ErrBroken) {
		// The failure may have been another reader's, in which case the rest still comes.
		broken := err
		hold, err = p.fetch(ctx, e.File, a.hint())
		if err != nil {
			err = errors.Join(broken, err)
		}
	}
	if err != nil {
		if ctx.Err() != nil || errors.Is(err, gateway.ErrBroken) || errors.Is(err, transfer.ErrUnavailable) {
			err = refuse(http.StatusBadGateway, "%w: %w", errNoBody, err)
		}
		return api.WebPin{}, err
	}
	err = p.records.Pin(e, hold)
	return api.WebPin{URL: string(e.URL), ID: e.File, Size: hold.Size}, errors.Join(err, hold.Release())
}

// fetchWatched is fetch, but ends with gateway.ErrBroken as soon as the gateway fails.
func (p *Pinner) fetchWatched(ctx context.Context, a answer) (*pins.Hold, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	if a.source == fromOrigin || a.source == fromRest {
		defer p.watch(a.result, cancel)()
	}
	hold, err := p.fetch(ctx, a.entry.File, a.hint())
	if err != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	return hold, nil
}

// Unpin takes off the pin of a URL, and of those to which it redirects. A copy is left to
// the cache only if it is pinned for no other reason.
func (p *Pinner) Unpin(url string) error {
	t, err := origin.ParseTarget(url)
	if err != nil {
		return &refusal{http.StatusBadRequest, err}
	}
	for first := true; ; first = false {
		e, err := p.records.Pinned(t.String())
		switch {
		case err != nil:
			return err
		case e == nil && first:
			return refuse(http.StatusNotFound, "%.200s is %w", t, ErrNotPinned)
		case e == nil:
			return nil
		}
		// Another client may have just taken the pin off, which is what was wanted.
		if err := p.records.Unpin(t.String()); err != nil && !errors.Is(err, ErrNotPinned) {
			return err
		}
		t, _ = redirect(t, e.Status, e.Header()) // if it leads nowhere, t stays, and is not pinned
	}
}

// Pins lists the pinned responses, in no order.
func (p *Pinner) Pins() ([]api.WebPin, error) {
	list := []api.WebPin{}
	var unreadable error
	err := p.records.EachPin(func(e *index.Entry) bool {
		c, err := local.Copy(p.copies, e.File)
		if err != nil {
			unreadable = err
			return false
		}
		if c.Pinned {
			list = append(list, api.WebPin{URL: string(e.URL), ID: e.File, Size: c.Size})
		}
		return len(list) < maxListed
	})
	return list, cmp.Or(err, unreadable)
}
