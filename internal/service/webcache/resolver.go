package webcache

import (
	"context"
	"errors"
	"log/slog"
	"net/http"

	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
)

// errNoBody means that a stored response's body could not be had.
var errNoBody = errors.New("cannot get the response's body")

// A taker is given an answer. If it returns errNoBody, it may be given another.
type taker func(answer) error

// A resolver decides where the response to a query comes from.
type resolver struct {
	finder       *finder
	asker        *asker
	clock        *index.Clock
	repositories *repositories
	pinned       func(url string) (*index.Entry, error)
	offline      bool
	log          *slog.Logger
}

// resolve finds the response to a query: here, in the mesh, or at its origin.
func (r *resolver) resolve(ctx context.Context, q *query, take taker) error {
	f := r.finder.findHere(q)
	if !f.held || !r.usable(ctx, q, f.Entry) {
		if f.Entry == nil && r.asker.passedLately(q) {
			return r.fetch(ctx, q, f, take) // the keeper has nothing either
		}
		f = r.finder.findInMesh(ctx, q)
	}
	if f.Entry == nil {
		return r.fetch(ctx, q, f, take)
	}
	available := f.held || q.needsNoBody(f.Entry)
	if available && r.usable(ctx, q, f.Entry) {
		a := answer{finding: f, entry: f.Entry, source: fromMesh}
		if f.here {
			a.source = fromLocal
		}
		if err := take(a); !errors.Is(err, errNoBody) || ctx.Err() != nil {
			return err
		}
		f.held = false
	}
	return r.fetch(ctx, q, f, take)
}

// usable reports whether e may answer a query without validation.
func (r *resolver) usable(ctx context.Context, q *query, e *index.Entry) bool {
	if !r.clock.Stored(ctx, e).Satisfies(q.header) {
		return false
	}
	within := r.repositories.within(q, e)
	if within == 0 {
		return true
	}
	since, known := r.clock.Since(ctx, e)
	return known && since <= within
}

// fetch turns to the origin, and to what is stale if that fails.
func (r *resolver) fetch(ctx context.Context, q *query, f finding, take taker) error {
	if rules.CacheControl(q.header).Has("only-if-cached") {
		return refuse(http.StatusGatewayTimeout, "the mesh has no fresh copy, and the request says only-if-cached")
	}
	var err error
	// The second round is for a body that was evicted just as the origin confirmed it.
	for range 2 {
		stale := r.fallback(ctx, q, f, 0)
		if q.head && stale == nil {
			return take(answer{finding: f})
		}
		var result gateway.Result
		if stale == nil || q.keep {
			result = r.asker.ask(ctx, q, f)
		} else {
			result = r.asker.askBriefly(ctx, q, f)
		}
		if rules.IsError(result.Status) {
			stale = r.fallback(ctx, q, f, result.Status)
		} else if result.Outcome < gateway.Unreachable {
			stale = nil
		}
		if stale != nil {
			stale.result = result
			if err := take(*stale); !errors.Is(err, errNoBody) {
				result.Close()
				return err
			}
		}
		if result.Err != nil {
			return r.lastResort(ctx, q, f, result, take)
		}
		err = take(answer{finding: f, entry: result.Entry, result: result, source: sourceOf(result)})
		if !errors.Is(err, errNoBody) || ctx.Err() != nil || result.Outcome == gateway.Fetched {
			break
		}
		f.held = false
	}
	return err
}

// lastResort answers for an origin that is out of reach, from what is not known to be held
// whole: a part of the body, or the gateway's copy of which the keeper has not heard.
// A client that reads past the part has its connection broken.
func (r *resolver) lastResort(ctx context.Context, q *query, f finding, result gateway.Result, take taker) error {
	if q.keep || result.Outcome == gateway.Forbidden || f.held {
		return unreachable(q, f, result)
	}
	if result.Standby {
		f.Place = r.finder.findHere(q).Place
	}
	if f.Entry == nil || (!f.part && !result.Standby) || !r.mayStandIn(ctx, q, f.Entry, 0) {
		return unreachable(q, f, result)
	}
	err := take(answer{finding: f, entry: f.Entry, result: result, source: fromStale})
	if errors.Is(err, errNoBody) {
		return unreachable(q, f, result)
	}
	return err
}

// mayStandIn reports whether e may stand in for an origin that answers with an error
// status, or, if the status is 0, that is out of reach.
func (r *resolver) mayStandIn(ctx context.Context, q *query, e *index.Entry, status int) bool {
	s := r.clock.Stored(ctx, e)
	disconnected := status == 0 && s.ServesDisconnected(q.header)
	return r.offline || disconnected || s.ServesOnError(q.header)
}

func unreachable(q *query, f finding, result gateway.Result) error {
	if f.held && result.Outcome != gateway.Forbidden { // RFC 9111, section 5.2.2.2
		return refuse(http.StatusGatewayTimeout, "cannot reach %s, and the stored response must be validated "+
			"(--offline would serve it): %w", q.target.Host, result.Err)
	}
	return failure(q.target, result)
}

// fallback returns the answer that is held and mayStandIn, or else the URL's pin, or nil.
func (r *resolver) fallback(ctx context.Context, q *query, f finding, status int) *answer {
	if f.held && r.mayStandIn(ctx, q, f.Entry, status) {
		return &answer{finding: f, entry: f.Entry, source: fromStale}
	}
	e, err := r.pinned(q.url)
	if err != nil {
		r.log.Warn("cannot look for a URL's pin", "error", err)
	}
	if e == nil {
		return nil
	}
	// A pin is a promise that the page can be read, so any variant will do that the client
	// is sure to be able to decode.
	if e.Answers(q.header) || e.Header()["Content-Encoding"] == nil {
		return &answer{entry: e, source: fromStale}
	}
	return nil
}
