package directory

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// adviceEach fits a call.
	adviceEach = 256
	// quietPeriods is how many reports in a row a keeper of an idle mesh leaves
	// out. The manager counts the last one for longer than that.
	quietPeriods = 2
)

// tend passes on what other winners must know, until ctx ends.
func (d *Directory) tend(ctx context.Context) {
	_, first := d.view()
	w := &will{Directory: d, last: first, toldAt: time.Now()}
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(lookEvery):
			// While a merge is under way, routers that will not be the keeper think so.
			if _, ring := d.view(); ring == w.last {
				d.rule(ctx)
			}
			w.step(ctx, time.Now())
		}
	}
}

// keep ends each period, until ctx ends.
func (d *Directory) keep(ctx context.Context) {
	var last filing
	// Routers that powered up together should not all report together.
	for wait := d.Period/2 + rand.N(d.Period/2); ; wait = d.Period {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
			d.Store.NewPeriod()
			d.endPeriod(ctx, &last)
		}
	}
}

// A filing is a keeper's last exchange with the manager.
type filing struct {
	manager sublayer.RouterID
	report  replicamgr.Report
	// skips is how many more periods may pass in silence, if nothing changes.
	skips int
}

func (d *Directory) endPeriod(ctx context.Context, last *filing) {
	d.mu.Lock()
	m, ring := d.viewLocked()
	d.allowances.sweep(time.Now())
	d.registry.sweep(ring, m.Self(), time.Now())
	report := d.ledger.EndPeriod(ring, m, time.Now())
	d.mu.Unlock()
	if report.Files == 0 {
		return
	}
	manager := replicamgr.Elect(m)
	if last.skips--; last.skips >= 0 && manager == last.manager && report.Requests == 0 &&
		report.Files == last.report.Files && report.Copies == last.report.Copies {
		return
	}
	*last = filing{manager: manager, report: report}
	rule, err := call(ctx, d, manageCall, manager, report)
	if err != nil {
		d.Log.Debug("kept the last targets", "error", err)
		return
	}
	if rule.Fade == 0 { // nobody in the mesh has asked for anything
		last.skips = quietPeriods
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
