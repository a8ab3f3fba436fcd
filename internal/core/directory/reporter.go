package directory

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/meshcache"
)

const (
	// gather lets changes that come together share a report.
	gather = 10 * time.Millisecond
	// settle lets a changing map come to rest before keys are moved.
	settle = 200 * time.Millisecond
	// retryAfter is the wait before a keeper that missed a report is told again.
	retryAfter = 2 * time.Second
	// auditAfter is how long a new ring must stand before its keepers are checked.
	auditAfter = 5 * time.Second
	// maxOutbox is how many bytes of reports are built before they are sent.
	maxOutbox = 256 << 10
)

// A reporter keeps keepers informed of what this router holds. It sends what has
// changed, and the whole list only to a keeper that is new or out of step.
type reporter struct {
	*Directory
	told  *Ring // whose winners know all that we hold
	stale map[Member]bool
	out   *outbox
	// audit makes the next renewal one with every keeper.
	audit bool

	hitsAt, renewAt time.Time
}

func newReporter(d *Directory) *reporter {
	now := time.Now()
	return &reporter{Directory: d, told: NewRing(nil), stale: map[Member]bool{}, hitsAt: now, renewAt: now.Add(renewEvery)}
}

func (r *reporter) run(ctx context.Context) {
	for {
		m, ring := r.view()
		next := r.step(ctx, ring, time.Now())
		pause := gather
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Until(next)):
		case <-r.News.wake:
		case <-m.Outdated():
			pause = settle
		}
		time.Sleep(pause)
	}
}

// step sends all that is due, and returns when to call it again.
func (r *reporter) step(ctx context.Context, ring *Ring, now time.Time) time.Time {
	r.out = newOutbox(ring)
	var err error
	changed := ring != r.told
	if changed || len(r.stale) > 0 {
		err = r.catchUp(ctx, ring)
	}
	hitsDue := !now.Before(r.hitsAt)
	if hitsDue {
		r.hitsAt = now.Add(r.Period)
	}
	next, lost := r.News.take(r.out, hitsDue, now)
	// A keeper that gets a key back may count a copy that went while it was away.
	if changed && r.News.gone.Load() {
		r.audit, r.renewAt = true, now.Add(auditAfter)
	}
	r.flush(ctx)
	if lost || !now.Before(r.renewAt) {
		r.renewAt = now.Add(renewEvery)
		err = errors.Join(err, r.renew(ctx))
	}
	if err != nil {
		r.Log.Warn("could not read the catalog for the keepers", "error", err)
	}

	times := []time.Time{r.hitsAt, r.renewAt}
	if !next.IsZero() {
		times = append(times, next)
	}
	if len(r.stale) > 0 {
		times = append(times, time.Now().Add(retryAfter))
	}
	return slices.MinFunc(times, time.Time.Compare)
}

// catchUp tells winners what they lack, since they are new or stale. That covers
// the records that we keep for others, so a name outlives its publisher.
func (r *reporter) catchUp(ctx context.Context, ring *Ring) error {
	stale, isNew := r.stale, newSince(r.told)
	r.told, r.stale = ring, map[Member]bool{}
	for keeper := range stale {
		if slices.Contains(ring.members, keeper) {
			r.out.to(keeper, 0).Afresh = true
		}
	}
	tell := func(position uint32, k int, winner Member) bool { return stale[winner] || isNew(position, k, winner) }
	more := func() bool {
		if r.out.total > maxOutbox {
			r.flush(ctx)
		}
		return ctx.Err() == nil
	}

	r.mu.Lock()
	kept := maps.Clone(r.registry.records)
	r.mu.Unlock()
	for key, record := range kept {
		if r.out.record(key, record.signed, tell); !more() {
			break
		}
	}
	return errors.Join(
		r.Store.EachRecord(func(record meshcache.Record) bool { r.out.record(record.Key, record.Body, tell); return more() }),
		r.Store.Each(meshcache.ID{}, func(c meshcache.Copy) bool { r.out.holding(holdingOf(c), tell); return more() }))
}

// renew sends each keeper a digest of what it should know about us.
func (r *reporter) renew(ctx context.Context) error {
	sums := map[Member]uint64{}
	if r.audit {
		for _, keeper := range r.told.members {
			sums[keeper] = 0
		}
	}
	r.audit = false
	err := r.Store.Each(meshcache.ID{}, func(c meshcache.Copy) bool {
		h := holdingOf(c)
		for _, keeper := range r.told.Winners(c.ID.Position(), h.keepers()) {
			sums[keeper] += digest(c.ID, h.Partial)
		}
		return ctx.Err() == nil
	})
	if err != nil {
		return err
	}
	for keeper, sum := range sums {
		r.out.to(keeper, 0).Digest = &sum
	}
	r.flush(ctx)
	return nil
}

// flush sends the outbox, and notes the keepers that are out of step.
func (r *reporter) flush(ctx context.Context) {
	m := r.Map()
	self, _ := m.Router(m.Self())
	skip := maps.Clone(r.stale)
	var mu sync.Mutex
	var g errgroup.Group
	g.SetLimit(atOnce)
	for keeper, reports := range r.out.reports {
		if skip[keeper] {
			continue
		}
		g.Go(func() error {
			for _, report := range reports {
				report.Epoch = self.Epoch
				if agreed, err := call(ctx, r.Directory, reportCall, keeper.ID, report); !agreed || err != nil {
					mu.Lock()
					defer mu.Unlock()
					r.stale[keeper] = true
					return err
				}
			}
			return nil
		})
	}
	if err := g.Wait(); err != nil {
		r.Log.Debug("a keeper missed a report", "error", err)
	}
	r.out = newOutbox(r.told)
}
