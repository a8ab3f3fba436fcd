package directory

import (
	"errors"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/replicamgr"
)

// A manager answers keepers' reports with the rule for their targets. Every router has
// one, but keepers call only that of the router which replicamgr.Elect names.
type manager struct {
	view *view

	mu     sync.Mutex
	solver *replicamgr.Manager
}

func newManager(v *view, exponent float64, period time.Duration) *manager {
	return &manager{view: v, solver: replicamgr.NewManager(exponent, period)}
}

func (g *manager) handle(e *rpc.Endpoint) { answerLocked(e, &g.mu, g.view, manageCall, g.onReport) }

// onReport hears only keepers, since one report can move every target in the mesh.
func (g *manager) onReport(a asker, r replicamgr.Report) (replicamgr.Rule, error) {
	if !a.ring.has(a.id) {
		return replicamgr.Rule{}, errors.New("the manager does not know the caller as a keeper")
	}
	if r.Files > maxEntries {
		return replicamgr.Rule{}, errors.New("no keeper has so many files")
	}
	return g.solver.Report(a.id, r, a.m, a.now)
}
