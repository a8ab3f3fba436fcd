package webcache

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"time"

	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
)

const (
	// passFor is how long no gateway is asked for a URL that was not for the mesh.
	passFor = 2 * time.Minute
	// patience is how long an origin has when a stale response could be served.
	// One that takes longer is not waited for during silentFor.
	patience, silentFor = 4 * time.Second, 15 * time.Second
)

// await is ask, but if there is a spare answer it does not wait long. The request
// then goes on, for the sake of the next client.
func (p *Proxy) await(ctx context.Context, q *query, f find, hurried bool) gateway.Result {
	if !hurried || q.keep {
		return p.ask(ctx, q, f)
	}
	late := gateway.Failure(fmt.Errorf("no answer within %v: %w", patience, os.ErrDeadlineExceeded))
	if notedWithin(p.silent, q.target.Host, silentFor) {
		return late
	}
	results, abandoned := make(chan gateway.Result), make(chan struct{})
	defer close(abandoned)
	p.gateway.Later(func(ctx context.Context) {
		result := p.ask(ctx, q, f)
		if result.Err == nil {
			p.silent.Delete(q.target.Host)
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
	case <-time.After(patience):
		p.silent.Put(q.target.Host, time.Now(), 1)
		return late
	case <-ctx.Done():
		return gateway.Failure(ctx.Err())
	}
}

// ask has a gateway fetch a query's response, or fetches it from here if either
// is not for the mesh to see. A Pass with no Response is left to the caller.
func (p *Proxy) ask(ctx context.Context, q *query, f find) gateway.Result {
	ask := gateway.Ask{URL: []byte(q.url), Keep: q.keep, Within: p.within(q, f.Entry).Milliseconds()}
	for _, e := range f.Path {
		ask.Known = append(ask.Known, e.Signed)
	}
	if f.held {
		ask.Held = f.Entry.File.Short()
	}
	if f.info != nil {
		ask.Info = directory.Info{Popularity: f.info.Popularity, Target: f.info.Target, Deficit: f.info.Target}
	}
	key, public := index.Key(q.url), q.public()
	passed := notedWithin(p.passed, key, passFor) && !q.keep
	if (passed || rules.Personal(q.header)) && f.Entry == nil && q.partial() {
		return gateway.Result{Outcome: gateway.Pass} // the whole is not worth fetching on the chance
	}

	ask.Header = index.Header(rules.Without(q.header, conditions...))
	if ask.Private = public == nil; ask.Private {
		return p.gateway.Fetch(ctx, ask) // which says nothing of what others would get
	}
	if !passed {
		result := p.notePass(key, p.gateway.Forward(ctx, f.Key, ask, public))
		if result.Entry == nil || result.Entry.Answers(q.header) {
			return result
		}
		// The response varies by a field that the gateway was not told.
	}
	return p.notePass(key, p.gateway.Fetch(ctx, ask))
}

// notePass remembers whether a URL's response was for the mesh. An error says
// nothing about the next response.
func (p *Proxy) notePass(key string, result gateway.Result) gateway.Result {
	switch {
	case result.Entry != nil:
		p.passed.Delete(key)
	case result.Outcome == gateway.Pass && result.Status > 0 && result.Status < http.StatusBadRequest:
		p.passed.Put(key, time.Now(), 1)
	}
	return result
}
