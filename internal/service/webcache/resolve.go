package webcache

import (
	"context"
	"errors"
	"net/http"

	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
)

// errNoBody means that a stored response's body could not be had.
var errNoBody = errors.New("cannot get the response's body")

// A taker is given an answer. If it returns errNoBody, it may be given another.
type taker func(answer) error

// resolve finds the response to a query: here, in the mesh, or at its origin.
func (p *Proxy) resolve(ctx context.Context, q *query, take taker) error {
	f := p.findHere(q)
	if !f.held || !p.usable(ctx, q, f.Entry) {
		if notedWithin(p.passed, index.Key(q.url), passFor) && f.Entry == nil && !q.keep {
			return p.fetch(ctx, q, f, take) // the keeper has nothing either
		}
		f = p.findInMesh(ctx, q)
	}
	// A HEAD, and a client that has the body, need only the record.
	if e := f.Entry; e != nil && (f.held || q.head || e.Status == http.StatusOK && rules.NotModified(q.header, e.Header())) && p.usable(ctx, q, e) {
		a := answer{find: f, entry: e, source: fromMesh}
		if f.here {
			a.source = fromLocal
		}
		if err := take(a); !errors.Is(err, errNoBody) || ctx.Err() != nil {
			return err
		}
		f.held = false
	}
	return p.fetch(ctx, q, f, take)
}

// fetch turns to the origin, and to what is stale if that fails.
func (p *Proxy) fetch(ctx context.Context, q *query, f find, take taker) error {
	if rules.CacheControl(q.header).Has("only-if-cached") {
		return refuse(http.StatusGatewayTimeout, "the mesh has no fresh copy, and the request says only-if-cached")
	}
	var err error
	// The second round is for a body that went just as it was found to be current.
	for range 2 {
		spare := p.spare(ctx, q, f, 0)
		if q.head && spare == nil {
			return take(answer{find: f})
		}
		result := p.await(ctx, q, f, spare != nil)
		if rules.IsError(result.Status) {
			spare = p.spare(ctx, q, f, result.Status)
		} else if result.Outcome < gateway.Unreachable {
			spare = nil
		}
		if spare != nil {
			spare.result = result
			if err := take(*spare); !errors.Is(err, errNoBody) {
				result.Close()
				return err
			}
		}
		if result.Err != nil {
			return p.unreachable(q, f, result)
		}
		a := answer{find: f, entry: result.Entry, result: result, source: sourceOf(result.Outcome)}
		if err = take(a); !errors.Is(err, errNoBody) || ctx.Err() != nil || result.Outcome == gateway.Fetched {
			break
		}
		f.held = false
	}
	return err
}

func (p *Proxy) unreachable(q *query, f find, result gateway.Result) error {
	if f.held && result.Outcome != gateway.Forbidden { // RFC 9111, section 5.2.2.2
		return refuse(http.StatusGatewayTimeout, "cannot reach %s, and the stored response must be validated "+
			"(--offline would serve it): %w", q.target.Host, result.Err)
	}
	return failure(q.target, result)
}

// spare returns what may stand in for an origin that is out of reach, or that
// answers with an error status. It is nil if nothing may.
func (p *Proxy) spare(ctx context.Context, q *query, f find, status int) *answer {
	x := p.gateway.Index
	if f.held {
		s := x.Stored(ctx, f.Entry)
		if p.Offline || s.ServesOnError(q.header) || status == 0 && s.ServesDisconnected(q.header) {
			return &answer{find: f, entry: f.Entry, source: fromStale}
		}
	}
	// A pin is a promise that the page can be read, in whichever variant it has.
	if e := x.Pinned(q.url); e != nil && (e.Answers(q.header) || e.Header()["Content-Encoding"] == nil) {
		return &answer{entry: e, source: fromStale}
	}
	return nil
}
