package webcache

import (
	"context"
	"net/http"
	"time"

	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
)

// A release is the newest index of a package repository that a client was given.
type release struct {
	key     string // of its URL
	fetched time.Time
}

// within returns how lately e, which may be nil, must have been validated. It is
// 0 if HTTP alone decides. An index has the hashes of the repository's other
// files, so none of them may be older than it is.
func (p *Proxy) within(q *query, e *index.Entry) time.Duration {
	newest, ok := p.releases.Get(q.target.Host)
	if !ok || rules.RoleOf(q.url) == rules.NoRole || newest.key == index.Key(q.url) || e != nil && !rules.HasValidator(e.Header()) {
		return 0
	}
	return time.Since(newest.fetched) + time.Millisecond // ages are rounded
}

// noteRelease is told of each stored response that a client is given.
func (p *Proxy) noteRelease(ctx context.Context, q *query, e *index.Entry) {
	if rules.RoleOf(q.url) != rules.Index || e.Status != http.StatusOK {
		return
	}
	since, _ := p.gateway.Index.Since(ctx, e) // if that is not known, it is new
	fetched := time.Now().Add(-since - time.Duration(e.Unchanged)*time.Millisecond)
	if newest, _ := p.releases.Get(q.target.Host); fetched.After(newest.fetched) {
		p.releases.Put(q.target.Host, release{index.Key(q.url), fetched}, 1)
	}
}
