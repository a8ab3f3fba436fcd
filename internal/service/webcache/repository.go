package webcache

import (
	"context"
	"net/http"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/lru"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
)

// repositories keeps the files of package repositories in step. An index has the hashes
// of its repository's other files, so a client that has been given a new index must not
// be given a file that was last validated before it.
type repositories struct {
	clock  *index.Clock
	newest *lru.Map[string, repositoryIndex] // by host
}

// A repositoryIndex is one that a client has been given.
type repositoryIndex struct {
	key     string // of its URL
	fetched time.Time
}

func newRepositories(clock *index.Clock) *repositories {
	return &repositories{clock: clock, newest: lru.New[string, repositoryIndex](maxRemembered)}
}

// within returns how lately e, which may be nil, must have been validated. It is
// 0 if HTTP alone decides.
func (r *repositories) within(q *query, e *index.Entry) time.Duration {
	newest, ok := r.newest.Get(q.target.Host)
	if !ok || rules.RoleOf(q.url) == rules.NoRole || newest.key == index.Key(q.url) {
		return 0
	}
	if e != nil && !rules.HasValidator(e.Header()) {
		return 0
	}
	return time.Since(newest.fetched) + time.Millisecond // ages are rounded
}

// note is told of each stored response that a client is given.
func (r *repositories) note(ctx context.Context, q *query, e *index.Entry) {
	if rules.RoleOf(q.url) != rules.Index || e.Status != http.StatusOK {
		return
	}
	since, _ := r.clock.Since(ctx, e) // if that is not known, it counts as new
	fetched := time.Now().Add(-since - time.Duration(e.Unchanged)*time.Millisecond)
	if newest, _ := r.newest.Get(q.target.Host); fetched.After(newest.fetched) {
		r.newest.Put(q.target.Host, repositoryIndex{index.Key(q.url), fetched}, 1)
	}
}
