package gateway

import (
	"context"
	"errors"
	"log/slog"

	"golang.org/x/sync/semaphore"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/meshcache"
)

// errands runs work in the background, up to maxErrands at once. The rest is dropped.
type errands struct {
	tasks *task.Group
	room  *semaphore.Weighted
}

func newErrands(tasks *task.Group) *errands {
	return &errands{tasks: tasks, room: semaphore.NewWeighted(maxErrands)}
}

func (e *errands) run(errand func(context.Context)) {
	if !e.room.TryAcquire(1) {
		return
	}
	e.tasks.Go(func(ctx context.Context) {
		defer e.room.Release(1)
		ctx, cancel := context.WithTimeout(ctx, errandTimeout)
		defer cancel()
		errand(ctx)
	})
}

// A publisher makes URLs' records, and tells their keepers.
type publisher struct {
	records Records
	keepers Keepers
	errands *errands
	log     *slog.Logger
}

// publish makes the record that points a key at a file.
func (p *publisher) publish(key string, file content.ID, size int64, r *index.Response) *index.Entry {
	e := p.records.Sign(key, file, size, r)
	p.tellKeeper(e)
	return e
}

// keep stores a record beside this router's copy of its file, so that both outlast a power
// cut. With no copy, it returns meshcache.ErrNotHeld.
func (p *publisher) keep(e *index.Entry) error {
	err := p.records.Keep(e, p.records.Get(index.Key(string(e.URL))))
	if err != nil && !errors.Is(err, meshcache.ErrNotHeld) {
		p.log.Debug("cannot store a URL's record", "error", err)
	}
	return err
}

// withdraw makes the record that says that a key has no response.
func (p *publisher) withdraw(key string) {
	e, err := p.records.Withdraw(key)
	if err != nil {
		p.log.Warn("cannot remove a URL's record", "error", err)
	}
	p.tellKeeper(e)
}

// tellKeeper does not wait, or try again. If the keeper misses the record, the next
// router that wants the URL asks a gateway, which tells the keeper once more.
func (p *publisher) tellKeeper(e *index.Entry) {
	p.errands.run(func(ctx context.Context) {
		if _, err := p.keepers.Put(ctx, e.Signed); err != nil {
			p.log.Debug("a keeper missed a URL's record", "error", err)
		}
	})
}
