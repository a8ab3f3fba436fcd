package replicamgr

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// Weights fade with requests and not with time, so a quiet mesh forgets
	// nothing. They halve after this many requests for each file, and no sooner
	// than after minHalfLife requests.
	halfLifePerFile = 8
	minHalfLife     = 32

	// A keeper's report counts for this many periods.
	reportPeriods = 4
)

// A Manager turns keepers' reports into a Rule. It is not safe for concurrent use.
type Manager struct {
	exponent float64
	period   time.Duration
	reports  map[sublayer.RouterID]datedReport

	rule     Rule
	solvedAt time.Time
}

// A datedReport is a keeper's latest report, and when it came.
type datedReport struct {
	Report
	at time.Time
}

// NewManager returns a Manager that has heard from nobody.
func NewManager(exponent float64, period time.Duration) *Manager {
	return &Manager{exponent: exponent, period: period, reports: map[sublayer.RouterID]datedReport{}}
}

// Report takes a keeper's report, and returns the rule for the mesh on m.
func (g *Manager) Report(from sublayer.RouterID, r Report, m *routing.Map, now time.Time) (Rule, error) {
	if err := r.check(); err != nil {
		return Rule{}, err
	}
	_, known := g.reports[from]
	g.reports[from] = datedReport{r, now}
	// Solving for every report would cost the square of the number of keepers.
	if !known || now.Sub(g.solvedAt) >= g.period/4 {
		maps.DeleteFunc(g.reports, func(id sublayer.RouterID, r datedReport) bool {
			_, reachable := m.Router(id)
			return !reachable || now.Sub(r.at) > reportPeriods*g.period
		})
		g.rule, g.solvedAt = g.solve(m), now
	}
	return g.rule, nil
}

func (g *Manager) solve(m *routing.Map) Rule {
	rule := Rule{Exponent: g.exponent, Routers: len(m.Routers())}
	var budget, requests, catalog float64
	var buckets []bucket
	for _, id := range slices.Sorted(maps.Keys(g.reports)) {
		r := g.reports[id]
		rule.Weight += r.Weight
		rule.Files += r.Files
		rule.Copies += r.Copies
		requests += r.Requests
		budget += float64(r.Pinned)
		buckets = append(buckets, r.Buckets...)
	}
	for _, b := range buckets {
		catalog += float64(b.Bytes)
	}
	// A router holds one copy of each file at most, however large it says it is.
	for _, router := range m.Routers() {
		budget += min(max(float64(router.Profile.Capacity), 0), catalog)
	}
	rule.Fade = 1 - math.Exp2(-requests/max(halfLifePerFile*float64(rule.Files), minHalfLife))
	rule.Level = level(buckets, budget, &rule)
	return rule
}

// level finds by bisection the highest level whose copies fit the budget. That
// shares out among the other files whatever the clamps free.
func level(buckets []bucket, budget float64, rule *Rule) float64 {
	powers := make([]float64, len(buckets))
	for i, b := range buckets {
		powers[i] = math.Pow(float64(b.Weight), rule.Exponent)
	}
	low, high := -30.0, 30.0 // powers of two
	for range 32 {
		mid := (low + high) / 2
		level, bytes := math.Exp2(mid), 0.0
		for i, b := range buckets {
			bytes += float64(b.Bytes) * min(max(level*powers[i], 1), float64(rule.Routers))
		}
		if bytes <= budget {
			low = mid
		} else {
			high = mid
		}
	}
	return math.Exp2(low)
}
