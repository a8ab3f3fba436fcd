package directory

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// advicePerCall is as much as fits a call.
	advicePerCall = 256
	// quietPeriods is how many reports in a row a keeper of an idle mesh leaves
	// out. The manager counts the last one for longer than that.
	quietPeriods = 2
)

// targetKeeper is what the rounds need of the keeper.
type targetKeeper interface {
	endPeriod(now time.Time) (replicamgr.Report, *routing.Map)
	applyRule(rule replicamgr.Rule, now time.Time) map[sublayer.RouterID][]Advice
}

// rounds end each period: they send the keeper's report to the manager, set the targets by
// the rule that comes back, and advise the holders. One goroutine runs them.
type rounds struct {
	caller    *trust.Caller
	keeper    targetKeeper
	newPeriod func() // tells the store
	period    time.Duration
	log       *slog.Logger

	lastManager sublayer.RouterID
	lastReport  replicamgr.Report
	skips       int // how many more reports may be left out, if nothing changes
}

func newRounds(caller *trust.Caller, k targetKeeper, newPeriod func(), period time.Duration, log *slog.Logger) *rounds {
	return &rounds{caller: caller, keeper: k, newPeriod: newPeriod, period: period, log: log}
}

func (r *rounds) run(ctx context.Context) {
	// Routers that powered up together should not all report together.
	wait := r.period/2 + rand.N(r.period/2)
	for task.Sleep(ctx, wait) == nil {
		r.newPeriod()
		r.endPeriod(ctx)
		wait = r.period
	}
}

func (r *rounds) endPeriod(ctx context.Context) {
	report, m := r.keeper.endPeriod(time.Now())
	if report.Files == 0 {
		return
	}
	manager := replicamgr.Elect(m)
	if r.skips > 0 && !r.isNews(manager, report) {
		r.skips--
		return
	}
	r.lastManager, r.lastReport, r.skips = manager, report, 0
	rule, err := trust.Call(ctx, r.caller, manageCall, manager, report)
	if err != nil {
		r.log.Debug("kept the last targets", "error", err)
		return
	}
	if rule.Fade == 0 { // nobody in the mesh has asked for anything
		r.skips = quietPeriods
	}
	advice := r.keeper.applyRule(rule, time.Now())
	if err := sendLists(ctx, r.caller, adviseCall, advice, advicePerCall); err != nil {
		r.log.Debug("a holder missed its advice", "error", err)
	}
}

// isNews reports whether a report would tell the manager more than the last one did.
func (r *rounds) isNews(manager sublayer.RouterID, report replicamgr.Report) bool {
	return manager != r.lastManager || report.Requests != 0 ||
		report.Files != r.lastReport.Files || report.Copies != r.lastReport.Copies
}
