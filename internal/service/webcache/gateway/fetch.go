package gateway

import (
	"context"
	"errors"
	"net"
	"net/http"
	"time"

	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A Result is the answer to an Ask.
type Result struct {
	Outcome Outcome
	Entry   *index.Entry
	// Router is the gateway that answered.
	Router sublayer.RouterID
	// Status is the origin's, if it gave one.
	Status int
	Err    error

	// The rest never leaves the router that fetched. Response comes with Pass if it
	// answers the client's own request, and the caller must close its body.
	Response *http.Response
	// Cookies are those that a 304 set.
	Cookies []string
}

// Close frees what a Result holds.
func (r Result) Close() {
	if r.Response != nil {
		r.Response.Body.Close()
	}
}

// Failure returns the Result of an origin that could not be asked.
func Failure(err error) Result {
	if errors.Is(err, origin.ErrForbidden) {
		return Result{Outcome: Forbidden, Err: err}
	}
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
		return Result{Outcome: TimedOut, Err: err}
	}
	return Result{Outcome: Unreachable, Err: err}
}

// A flight is a request to an origin, for which others wait.
type flight struct {
	done   chan struct{}
	result Result
}

// A job is an Ask, understood.
type job struct {
	Ask
	target origin.Target
	header http.Header
	place  index.Place
}

// Fetch answers an Ask over this router's own IP routes. Asks for one response at
// one time make one request.
func (g *Gateway) Fetch(ctx context.Context, ask Ask) Result {
	return g.fetch(ctx, ask, g.Map().Self())
}

func (g *Gateway) fetch(ctx context.Context, ask Ask, asker sublayer.RouterID) Result {
	t, err := origin.ParseTarget(string(ask.URL))
	if err == nil {
		err = g.Origin.CheckTarget(t)
	}
	if err != nil {
		return Result{Outcome: Forbidden, Err: err}
	}
	result := g.merge(ctx, &job{Ask: ask, target: t, header: rules.EndToEnd(http.Header(ask.Header))})
	if result.Router = g.Map().Self(); result.Entry != nil {
		g.enlist(result.Entry.File, asker)
	}
	return result
}

func (g *Gateway) merge(ctx context.Context, j *job) Result {
	patience := time.After(mergeFor)
	for {
		// Looking and leading are one step to those who come later.
		j.place = index.Lookup(j.target.String(), j.header, g.Index.Get)
		key := j.place.Key
		f, leads := g.board(key)
		if f == nil {
			return Result{Outcome: Pass}
		}
		if leads {
			f.result = g.answer(ctx, j)
			g.land(key, f)
			return f.result
		}
		select {
		case <-ctx.Done():
			return Failure(ctx.Err())
		case <-patience:
			return g.answer(ctx, j)
		case <-f.done:
		}
		switch r := f.result; {
		case errors.Is(r.Err, context.Canceled): // its client left
		case r.Err != nil:
			return r
		case r.Outcome == Pass, r.Entry.Lifetime == 0 && !rules.HasValidator(r.Entry.Header()):
			return g.answer(ctx, j) // each gets its own, and so need not queue
		case r.Outcome != Shared && r.Entry.Answers(j.header) && g.obtainable(j, r.Entry):
			return Result{Outcome: Shared, Entry: r.Entry}
		}
	}
}

// board returns the flight for a key, which is nil if there are too many.
func (g *Gateway) board(key string) (f *flight, leads bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if f = g.flights[key]; f != nil || len(g.flights) == maxFlights {
		return f, false
	}
	f = &flight{done: make(chan struct{})}
	g.flights[key] = f
	return f, true
}

func (g *Gateway) land(key string, f *flight) {
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.flights, key)
	close(f.done)
}

// answer asks the origin only if what this router knows will not do.
func (g *Gateway) answer(ctx context.Context, j *job) Result {
	j.place = index.Lookup(j.target.String(), j.header, g.Index.Get)
	e := j.place.Entry
	if e == nil || !g.obtainable(j, e) {
		return g.request(ctx, j, nil)
	}
	since, known := g.Index.Since(ctx, e)
	if !known || !g.Index.Stored(ctx, e).Satisfies(j.header) || j.Within > 0 && since.Milliseconds() > j.Within {
		return g.request(ctx, j, e)
	}
	if len(j.Known) < len(j.place.Path) && since > republishAfter {
		for _, missed := range j.place.Path {
			g.publish(missed)
		}
	}
	return Result{Outcome: Shared, Entry: e}
}

// obtainable reports whether the asker can get e's file.
func (g *Gateway) obtainable(j *job, e *index.Entry) bool {
	if j.Held == e.File.Short() || g.enlist(e.File, g.Map().Self()) {
		return true
	}
	c, _ := g.Index.Store.Get(e.File) // with no copy, it is not complete
	return c.Complete
}
