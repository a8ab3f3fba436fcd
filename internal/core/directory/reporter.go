package directory

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/meshcache"
)

const (
	// gatherFor lets changes that come together share a report.
	gatherFor = 10 * time.Millisecond
	// settleFor lets a changing map come to rest before keys are moved.
	settleFor = 200 * time.Millisecond
	// retryAfter is the wait before a keeper that missed a report is told again.
	retryAfter = 2 * time.Second
	// auditAfter is how long a new ring must stand before its keepers are checked.
	auditAfter = 5 * time.Second
	// maxOutbox is how many bytes of reports are built before they are sent.
	maxOutbox = 256 << 10
)

// catalog is what the reporter needs of the store.
type catalog interface {
	Each(after meshcache.ID, do func(meshcache.Copy) (more bool)) error
	EachRecord(do func(meshcache.Record) (more bool)) error
}

// A reporter keeps keepers informed of what this router holds. It sends what has changed,
// and the whole list only to a keeper that is new or out of step. One goroutine runs it.
type reporter struct {
	view    *view
	caller  *trust.Caller
	news    *News
	catalog catalog
	kept    func() []keyedRecord // the records that this router keeps as a winner or a witness
	period  time.Duration
	log     *slog.Logger

	told  *Ring           // its winners know all that we hold, unless they are stale
	stale map[Member]bool // they missed a report, or disagree with our digest
	out   *outbox
	// audit sends the next digest even to the keepers with which we hold nothing.
	audit bool

	hitsAt, renewAt time.Time
}

func newReporter(v *view, caller *trust.Caller, news *News, c catalog, kept func() []keyedRecord, period time.Duration, log *slog.Logger) *reporter {
	now := time.Now()
	return &reporter{
		view: v, caller: caller, news: news, catalog: c, kept: kept, period: period, log: log,
		told: NewRing(nil), stale: map[Member]bool{}, hitsAt: now, renewAt: now.Add(renewEvery),
	}
}

func (r *reporter) run(ctx context.Context) {
	for {
		m, ring := r.view.current()
		next := r.step(ctx, ring, time.Now())
		pause := gatherFor
		select {
		case <-ctx.Done():
		case <-time.After(time.Until(next)):
		case <-r.news.added:
		case <-m.Outdated():
			pause = settleFor
		}
		if task.Sleep(ctx, pause) != nil {
			return
		}
	}
}

// step sends all that is due, and returns when to call it again.
func (r *reporter) step(ctx context.Context, ring *Ring, now time.Time) time.Time {
	r.out = newOutbox(ring)
	var err error
	ringChanged := ring != r.told
	if ringChanged || len(r.stale) > 0 {
		err = r.catchUp(ctx, ring)
	}
	hitsDue := !now.Before(r.hitsAt)
	if hitsDue {
		r.hitsAt = now.Add(r.period)
	}
	moreNewsAt, newsLost := r.news.take(r.out, hitsDue, now)
	// A keeper that gets a key back may count a copy that went while it was away.
	if ringChanged && r.news.anyGone() {
		r.audit, r.renewAt = true, now.Add(auditAfter)
	}
	r.flush(ctx)
	if newsLost || !now.Before(r.renewAt) {
		r.renewAt = now.Add(renewEvery)
		err = errors.Join(err, r.renew(ctx))
	}
	if err != nil {
		r.log.Warn("could not read the catalog for the keepers", "error", err)
	}

	times := []time.Time{r.hitsAt, r.renewAt}
	if !moreNewsAt.IsZero() {
		times = append(times, moreNewsAt)
	}
	if len(r.stale) > 0 {
		times = append(times, time.Now().Add(retryAfter))
	}
	return slices.MinFunc(times, time.Time.Compare)
}

// catchUp tells new and stale winners all that they should know. That covers the records
// that we keep for others, so a name outlives its publisher.
func (r *reporter) catchUp(ctx context.Context, ring *Ring) error {
	stale, isNew := r.stale, newSince(r.told)
	r.told, r.stale = ring, map[Member]bool{}
	for winner := range stale {
		if slices.Contains(ring.members, winner) {
			r.out.reportFor(winner, 0).Afresh = true
		}
	}
	tell := func(position uint32, k int, winner Member) bool { return stale[winner] || isNew(position, k, winner) }

	for _, record := range r.kept() {
		r.out.addRecord(record.key, record.signed, tell)
		if !r.makeRoom(ctx) {
			break
		}
	}
	recordsErr := r.catalog.EachRecord(func(record meshcache.Record) bool {
		r.out.addRecord(record.Key, record.Body, tell)
		return r.makeRoom(ctx)
	})
	copiesErr := r.catalog.Each(meshcache.ID{}, func(c meshcache.Copy) bool {
		r.out.addHolding(holdingOf(c), tell)
		return r.makeRoom(ctx)
	})
	return errors.Join(recordsErr, copiesErr)
}

// makeRoom sends the outbox if it is full, and reports whether to go on filling it.
func (r *reporter) makeRoom(ctx context.Context) bool {
	if r.out.total > maxOutbox {
		r.flush(ctx)
	}
	return ctx.Err() == nil
}

// renew sends each keeper a digest of what it should know about us, which also renews
// our lease there.
func (r *reporter) renew(ctx context.Context) error {
	sums := map[Member]uint64{}
	if r.audit {
		for _, member := range r.told.members {
			sums[member] = 0
		}
	}
	r.audit = false
	err := r.catalog.Each(meshcache.ID{}, func(c meshcache.Copy) bool {
		h := holdingOf(c)
		for _, winner := range r.told.Winners(c.ID.Position(), h.winners()) {
			sums[winner] += digest(c.ID, h.Partial)
		}
		return ctx.Err() == nil
	})
	if err != nil {
		return err
	}
	for winner, sum := range sums {
		r.out.reportFor(winner, 0).Digest = &sum
	}
	r.flush(ctx)
	return nil
}

// flush sends the outbox, and notes the winners that are out of step. Those that already
// are get nothing, since the next catchUp tells them everything.
func (r *reporter) flush(ctx context.Context) {
	m, _ := r.view.current()
	self, _ := m.Router(m.Self())
	skip := maps.Clone(r.stale)
	var staleMu sync.Mutex
	g := fanOut()
	for winner, reports := range r.out.reports {
		if skip[winner] {
			continue
		}
		g.Go(func() error {
			agreed, err := r.send(ctx, winner, reports, self.Epoch)
			if !agreed {
				staleMu.Lock()
				defer staleMu.Unlock()
				r.stale[winner] = true
			}
			return err
		})
	}
	if err := g.Wait(); err != nil {
		r.log.Debug("a keeper missed a report", "error", err)
	}
	r.out = newOutbox(r.told)
}

// send sends reports in order, and stops at the first that is lost or disagreed with.
func (r *reporter) send(ctx context.Context, to Member, reports []*Report, epoch uint32) (agreed bool, _ error) {
	for _, report := range reports {
		report.Epoch = epoch
		agreed, err := trust.Call(ctx, r.caller, reportCall, to.ID, report)
		if err != nil || !agreed {
			return false, err
		}
	}
	return true, nil
}
