package directory

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/internal/content"
	"github.com/earshot-mesh/earshot/internal/rpc"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// atOnce is the most routers that one task calls at a time.
	atOnce = 8
	// adviceEach fits a call.
	adviceEach = 256
)

// A caller is who asks a keeper, and what the keeper sees at that moment.
type caller struct {
	id   sublayer.RouterID
	m    *routing.Map
	ring *Ring
	now  time.Time
}

// answer runs do under the Directory's lock for each call of m.
func answer[Request, Reply any](d *Directory, m rpc.Method[Request, Reply], do func(caller, Request) (Reply, error)) {
	m.Handle(d.Endpoint, func(_ context.Context, from sublayer.RouterID, r Request) (Reply, error) {
		d.mu.Lock()
		defer d.mu.Unlock()
		latest, ring := d.viewLocked()
		return do(caller{from, latest, ring, time.Now()}, r)
	})
}

func (d *Directory) answerCalls() {
	answer(d, lookupCall, d.onLookup)
	answer(d, reportCall, d.onReport)
	answer(d, listCall, d.onList)
	answer(d, evictCall, func(c caller, id content.ID) (bool, error) { return d.ledger.Evict(id, c.id, c.m, c.now), nil })
	answer(d, putCall, d.register)
	answer(d, findCall, d.onFind)
	d.answerPlacement()
	complainCall.Handle(d.Endpoint, d.onComplaint)
	answer(d, resolveCall, func(_ caller, key string) (Signed, error) { return d.registry.Get(key), nil })
	answer(d, manageCall, func(c caller, r replicamgr.Report) (replicamgr.Rule, error) {
		return d.manager.Report(c.id, r, c.m, c.now)
	})
	adviseCall.Handle(d.Endpoint, func(_ context.Context, _ sublayer.RouterID, advice []Advice) (struct{}, error) {
		for _, a := range advice {
			d.Advised(a)
		}
		return struct{}{}, nil
	})
}

func (d *Directory) onLookup(c caller, r lookupRequest) (*Info, error) {
	ask := d.ledger.Describe
	if r.Count {
		ask = d.ledger.Request
	}
	if info, known := ask(r.File, c.id, c.m, c.now); known {
		return &info, nil
	}
	return nil, nil
}

func (d *Directory) onReport(c caller, r *Report) (bool, error) {
	if r == nil {
		return false, errors.New("the report is empty")
	}
	for _, s := range r.Records {
		if _, err := d.register(c, s); err != nil {
			d.Log.Debug("dropped a record", "from", c.id, "error", err)
		}
	}
	return d.ledger.Report(c.id, r, c.now), nil
}

// onList pages through the records of which this router is the keeper.
func (d *Directory) onList(c caller, r listRequest) (page listPage, _ error) {
	size := 0
	for _, key := range d.registry.keys(r.Prefix) {
		if key <= r.After || c.ring.rank(Position(key), c.m.Self()) != 0 {
			continue
		}
		s := d.registry.Get(key)
		if size += len(s); size > MaxRecord {
			return page, nil
		}
		page.Records, page.Next = append(page.Records, s), key
	}
	page.Next = ""
	return page, nil
}

// keep ends each period, until ctx ends.
func (d *Directory) keep(ctx context.Context) {
	// Routers that powered up together should not all report together.
	for wait := d.Period/2 + rand.N(d.Period/2); ; wait = d.Period {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
			d.Store.NewPeriod()
			d.endPeriod(ctx)
		}
	}
}

func (d *Directory) endPeriod(ctx context.Context) {
	d.mu.Lock()
	m, ring := d.viewLocked()
	d.registry.sweep(ring, m.Self(), time.Now())
	report := d.ledger.EndPeriod(ring, m, time.Now())
	d.mu.Unlock()
	if report.Files == 0 {
		return
	}
	rule, err := call(ctx, d, manageCall, replicamgr.Elect(m), report)
	if err != nil {
		d.Log.Debug("kept the last targets", "error", err)
		return
	}

	d.mu.Lock()
	m, ring = d.viewLocked()
	advice := d.ledger.Apply(rule, ring, m, time.Now())
	d.mu.Unlock()
	var g errgroup.Group
	g.SetLimit(atOnce)
	for holder, all := range advice {
		g.Go(func() error {
			for some := range slices.Chunk(all, adviceEach) {
				if _, err := call(ctx, d, adviseCall, holder, some); err != nil {
					return err
				}
			}
			return nil
		})
	}
	if err := g.Wait(); err != nil {
		d.Log.Debug("a holder missed its advice", "error", err)
	}
}
