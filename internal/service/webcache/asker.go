package webcache

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/lru"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
)

const (
	// passFor is how long no gateway is asked for a URL that was not for the mesh.
	passFor = 2 * time.Minute
	// briefWait is how long an origin has to answer when a stale response could be served.
	// One that takes longer is not waited for at all during silentFor.
	briefWait, silentFor = 4 * time.Second, 15 * time.Second
	// maxRemembered is how many URLs or hosts a table in memory has.
	maxRemembered = 512
)

// gateways is the part of a gateway.Gateway that an asker uses.
type gateways interface {
	Fetch(context.Context, gateway.Ask) gateway.Result
	Forward(ctx context.Context, key string, ask gateway.Ask, public http.Header) gateway.Result
	Resume(ctx context.Context, e *index.Entry, ask gateway.Ask, public http.Header) gateway.Result
	Later(func(context.Context))
}

// An asker takes a query to its origin, through a gateway where it may. It remembers
// which URLs are not worth sending to one, and which hosts are not worth waiting for.
type asker struct {
	gateways     gateways
	repositories *repositories
	passed       *lru.Map[string, time.Time] // when a key's response was last not for the mesh
	silent       *lru.Map[string, time.Time] // when a host last failed to answer in time
}

func newAsker(g gateways, r *repositories) *asker {
	return &asker{gateways: g, repositories: r, passed: lru.New[string, time.Time](maxRemembered), silent: lru.New[string, time.Time](maxRemembered)}
}

// passedLately reports whether a query's response is unlikely to be for the mesh. A pin
// always tries.
func (a *asker) passedLately(q *query) bool {
	at, ok := a.passed.Get(index.Key(q.url))
	return ok && time.Since(at) < passFor && !q.keep
}

// askBriefly is ask for a client that could be given a stale response, and so is not kept
// waiting long. The request then goes on, for the sake of the next client.
func (a *asker) askBriefly(ctx context.Context, q *query, f finding) gateway.Result {
	host := q.target.Host
	late := gateway.Failure(fmt.Errorf("no answer within %v: %w", briefWait, os.ErrDeadlineExceeded))
	if at, ok := a.silent.Get(host); ok && time.Since(at) < silentFor {
		return late
	}
	results := make(chan gateway.Result)
	abandoned := make(chan struct{})
	defer close(abandoned)
	a.gateways.Later(func(ctx context.Context) {
		result := a.ask(ctx, q, f)
		if result.Err == nil {
			a.silent.Delete(host)
		}
		select {
		case results <- result:
		case <-abandoned:
			result.Close()
		}
	})
	select {
	case result := <-results:
		return result
	case <-time.After(briefWait):
		a.silent.Put(host, time.Now(), 1)
		return late
	case <-ctx.Done():
		return gateway.Failure(ctx.Err())
	}
}

// ask has a gateway fetch a query's response, or fetches it from here if the request or the
// response is not for the mesh to see. After a Pass with no Response, the caller must make
// the request itself.
func (a *asker) ask(ctx context.Context, q *query, f finding) gateway.Result {
	passed := a.passedLately(q)
	likelyPrivate := passed || rules.Personal(q.header)
	if likelyPrivate && f.Entry == nil && q.partial() {
		return gateway.Result{Outcome: gateway.Pass} // the whole is not worth fetching on the chance
	}

	key, public := index.Key(q.url), q.public()
	ask := a.compose(q, f)
	if public == nil {
		// The outcome is not noted, since it says nothing of what other clients would get.
		ask.Private = true
		return a.gateways.Fetch(ctx, ask)
	}
	if !passed {
		result := a.notePass(key, a.gateways.Forward(ctx, f.Key, ask, public))
		if result.Entry == nil || result.Entry.Answers(q.header) {
			return result
		}
		// The response varies by a field that the gateway was not told.
	}
	return a.notePass(key, a.gateways.Fetch(ctx, ask))
}

// resume asks the gateway of a record to go on with its file, for a client that is reading it.
func (a *asker) resume(ctx context.Context, q *query, e *index.Entry) gateway.Result {
	return a.gateways.Resume(ctx, e, a.compose(q, finding{}), q.public())
}

// compose tells a gateway what a query wants, and what this router has found out already.
func (a *asker) compose(q *query, f finding) gateway.Ask {
	ask := gateway.Ask{
		URL: []byte(q.url), Header: index.Header(rules.Without(q.header, conditions...)),
		Keep: q.keep, Within: a.repositories.within(q, f.Entry).Milliseconds(),
	}
	for _, e := range f.Path {
		ask.Known = append(ask.Known, e.Signed)
	}
	if f.held {
		ask.Held = f.Entry.File.Short()
	}
	if f.part {
		ask.Part = f.Entry.File.Short()
	}
	if f.info != nil {
		ask.Info = directory.Info{Popularity: f.info.Popularity, Target: f.info.Target, Deficit: f.info.Target}
	}
	return ask
}

// notePass remembers whether a URL's response was for the mesh. An error says
// nothing about the next response.
func (a *asker) notePass(key string, result gateway.Result) gateway.Result {
	switch {
	case result.Entry != nil:
		a.passed.Delete(key)
	case result.Outcome == gateway.Pass && result.Status > 0 && result.Status < http.StatusBadRequest:
		a.passed.Put(key, time.Now(), 1)
	}
	return result
}
