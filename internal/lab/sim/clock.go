package sim

import (
	"math/rand/v2"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	renewEvery = 5 * time.Minute
	// downFor is how long a router that restarts is away.
	downFor = 5 * time.Minute
)

// A clock moves a mesh's time on, and does what routers do at the end of each period.
type clock struct {
	mesh     *mesh
	rng      *rand.Rand
	period   time.Duration
	restarts float64 // of each router, an hour

	periodEnds, renewAt time.Time

	exponent  float64
	manager   *replicamgr.Manager
	managerID sublayer.RouterID
}

func newClock(m *mesh, rng *rand.Rand, period time.Duration, restarts float64) *clock {
	c := &clock{mesh: m, rng: rng, period: period, restarts: restarts, periodEnds: m.now.Add(period), exponent: replicamgr.DefaultExponent}
	if t, ok := m.routers[0].policy.(meshcache.Targeter); ok {
		c.exponent = t.Exponent()
	}
	return c
}

func (c *clock) advance(to time.Time) {
	for !to.Before(c.periodEnds) {
		c.mesh.now = c.periodEnds
		c.endPeriod()
		c.periodEnds = c.periodEnds.Add(c.period)
	}
	c.mesh.now = to
}

func (c *clock) endPeriod() {
	renew, redraw := !c.mesh.now.Before(c.renewAt), false
	if renew {
		c.renewAt = c.mesh.now.Add(renewEvery)
	}
	for _, r := range c.mesh.routers {
		if r.view == nil {
			continue
		}
		c.flush(r, renew)
		if demand := r.meter.EndPeriod(); demand != r.Profile.Demand {
			r.Profile.Demand, redraw = demand, true
		}
		for i := range r.cache.copies {
			r.cache.copies[i].Uploads = 0
		}
	}
	c.manage()
	if c.restarts > 0 {
		c.churn()
	} else if redraw {
		c.mesh.redraw()
	}
}

// flush sends a router's hits, and renews its leases.
func (c *clock) flush(r *router, renew bool) {
	reports := map[*router]*directory.Report{}
	reportTo := func(id content.ID) *directory.Report {
		keeper := c.mesh.keeper(id)
		if reports[keeper] == nil {
			reports[keeper] = new(directory.Report)
		}
		return reports[keeper]
	}
	for _, h := range r.hits {
		report := reportTo(h.File)
		report.Hits = append(report.Hits, h)
	}
	r.hits = nil
	if renew {
		for _, h := range r.cache.holdings() {
			reportTo(h.File)
		}
	}
	for keeper, report := range reports {
		c.mesh.tell(r, keeper, report)
	}
}

// manage has each keeper report, set its targets and advise its holders.
func (c *clock) manage() {
	if id := replicamgr.Elect(c.mesh.common); id != c.managerID || c.manager == nil {
		c.manager, c.managerID = replicamgr.NewManager(c.exponent, c.period), id
	}
	keepers := c.mesh.keepers()
	for i, k := range keepers {
		// Keepers' periods do not end together.
		at := c.mesh.now.Add(c.period * time.Duration(i-len(keepers)) / time.Duration(len(keepers)))
		report := k.ledger.EndPeriod(c.mesh.ring, k.view, c.mesh.now)
		rule, err := c.manager.Report(k.ID, report, c.mesh.common, at)
		if report.Files == 0 || err != nil {
			continue
		}
		c.mesh.call(k, c.mesh.byID[c.managerID])
		for id, advice := range k.ledger.Apply(rule, c.mesh.ring, k.view, c.mesh.now) {
			c.mesh.call(k, c.mesh.byID[id])
			for _, a := range advice {
				c.mesh.byID[id].admission.Advised(a)
			}
		}
	}
}

// churn restarts routers. They keep their caches, and lose what they kept for
// the mesh but for the counts that their successors have been handed.
func (c *clock) churn() {
	var weights []directory.Weight
	for _, k := range c.mesh.keepers() {
		weights = append(weights, k.ledger.Weights(c.mesh.ring, k.ID)...)
	}
	up := len(c.mesh.common.Routers())
	for _, r := range c.mesh.routers {
		switch {
		case !r.backAt.IsZero() && !c.mesh.now.Before(r.backAt):
			r.backAt = time.Time{}
			_ = c.mesh.boot(r) // it has booted once
		case r.view != nil && up > 1 && c.rng.Float64() < c.restarts*c.period.Hours():
			r.backAt, up = c.mesh.now.Add(downFor), up-1
		}
	}
	c.mesh.redraw()
	for _, weight := range weights {
		c.mesh.keeper(weight.File).ledger.Inherit([]directory.Weight{weight}, c.mesh.now)
	}
}
