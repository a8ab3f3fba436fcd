package sim

import (
	"bytes"
	"maps"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/replicamgr"
)

const (
	renewEvery = 5 * time.Minute
	// downFor is how long a router that restarts is away.
	downFor = 5 * time.Minute
)

func (w *world) keeper(id content.ID) *router { return w.byID[w.ring.Winners(id.Position(), 1)[0].ID] }

// call counts a request and its reply.
func (w *world) call(from, to *router) {
	if from != to {
		w.result.calls++
	}
}

func (w *world) report(r *router, h directory.Holding) {
	w.tell(r, w.keeper(h.File), &directory.Report{Holdings: []directory.Holding{h}})
}

func (w *world) tell(r, keeper *router, report *directory.Report) {
	w.call(r, keeper)
	report.Epoch = r.Epoch
	keeper.ledger.Report(r.ID, report, w.now)
}

func (r *router) holdings() (all []directory.Holding) {
	for _, id := range slices.SortedFunc(maps.Keys(r.pinned), func(a, b content.ID) int { return bytes.Compare(a[:], b[:]) }) {
		all = append(all, directory.Holding{File: id, Size: r.pinned[id], Pinned: true})
	}
	for _, c := range r.copies {
		all = append(all, directory.Holding{File: c.ID, Size: c.Size})
	}
	return all
}

func (w *world) endPeriod() {
	renew, redraw := !w.now.Before(w.renewAt), false
	if renew {
		w.renewAt = w.now.Add(renewEvery)
	}
	for _, r := range w.routers {
		if r.view == nil {
			continue
		}
		w.flush(r, renew)
		if demand := r.meter.EndPeriod(); demand != r.Profile.Demand {
			r.Profile.Demand, redraw = demand, true
		}
		for i := range r.copies {
			r.copies[i].Uploads = 0
		}
	}
	w.manage()
	if w.Churn > 0 {
		w.churn()
	} else if redraw {
		w.redraw()
	}
}

// flush sends a router's hits, and renews its leases.
func (w *world) flush(r *router, renew bool) {
	reports := map[*router]*directory.Report{}
	reportTo := func(id content.ID) *directory.Report {
		keeper := w.keeper(id)
		if reports[keeper] == nil {
			reports[keeper] = new(directory.Report)
		}
		return reports[keeper]
	}
	for _, h := range r.hits {
		report := reportTo(h.File)
		report.Hits = append(report.Hits, h)
	}
	if r.hits = nil; renew {
		for _, h := range r.holdings() {
			reportTo(h.File)
		}
	}
	for keeper, report := range reports {
		w.tell(r, keeper, report)
	}
}

func (w *world) keepers() (all []*router) {
	for _, member := range w.ring.Winners(0, len(w.routers)) {
		all = append(all, w.byID[member.ID])
	}
	return all
}

// manage has each keeper report, set its targets and advise its holders.
func (w *world) manage() {
	if id := replicamgr.Elect(w.common); id != w.managerID || w.manager == nil {
		w.manager, w.managerID = replicamgr.NewManager(w.exponent, w.Period), id
	}
	keepers := w.keepers()
	for i, k := range keepers {
		// Keepers' periods do not end together.
		at := w.now.Add(w.Period * time.Duration(i-len(keepers)) / time.Duration(len(keepers)))
		report := k.ledger.EndPeriod(w.ring, k.view, w.now)
		rule, err := w.manager.Report(k.ID, report, w.common, at)
		if report.Files == 0 || err != nil {
			continue
		}
		w.call(k, w.byID[w.managerID])
		for id, advice := range k.ledger.Apply(rule, w.ring, k.view, w.now) {
			w.call(k, w.byID[id])
			for _, a := range advice {
				w.byID[id].advised(a)
			}
		}
	}
}

// churn restarts routers. They keep their caches, and lose what they kept for
// the mesh but for the counts that the next winners have been handed.
func (w *world) churn() {
	var weights []directory.Weight
	for _, k := range w.keepers() {
		weights = append(weights, k.ledger.Weights(w.ring, k.ID)...)
	}
	up := len(w.common.Routers())
	for _, r := range w.routers {
		switch {
		case !r.backAt.IsZero() && !w.now.Before(r.backAt):
			r.backAt = time.Time{}
			_ = w.boot(r) // it has booted once
		case r.view != nil && up > 1 && w.rng.Float64() < w.Churn*w.Period.Hours():
			r.backAt, up = w.now.Add(downFor), up-1
		}
	}
	w.redraw()
	for _, weight := range weights {
		w.keeper(weight.File).ledger.Inherit([]directory.Weight{weight}, w.now)
	}
}
