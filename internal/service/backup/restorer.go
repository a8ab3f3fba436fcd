package backup

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/durable"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
)

const (
	// settleFor is how long the mesh gets to tell its new keeper what it knows.
	settleFor = 10 * time.Second
	// What is missing is tried ever less often.
	minPause, maxPause = time.Minute, time.Hour
	// maxListed is how many of the missing names and pins a report has.
	maxListed = 1000
)

// Config is what a Restorer works with.
type Config struct {
	StateDir, DataDir string
	Public            ed25519.PublicKey
	Map               func() *routing.Map
	Keepers           Keepers
	Library           Library
	Pins              *pins.Pins
	Store             *meshcache.Store
	Log               *slog.Logger
}

// A Restorer brings back from the mesh the names and pins that Install has listed. It goes
// on, across restarts, until all are back or it is told to finish.
type Restorer struct {
	stateDir string
	path     string // of the list
	header   Header // of the list, or zero if there is none that this router can use
	meshMap  func() *routing.Map
	fetcher  *fetcher
	log      *slog.Logger
	working  *task.Group
	asked    task.Signal

	mu        sync.Mutex
	report    api.Restore
	again     bool // another round has been asked for
	republish bool // in that round
}

// Open looks for a restore that is under way, and returns a Restorer that must then be
// Run. It puts back the router's withdrawals, so it must come before they are read.
func Open(c Config) *Restorer {
	r := &Restorer{
		stateDir: c.StateDir, path: filepath.Join(c.StateDir, pendingFile), meshMap: c.Map, log: c.Log,
		fetcher: &fetcher{owner: c.Public, keepers: c.Keepers, library: c.Library, pins: c.Pins, store: c.Store},
		working: task.NewGroup(), asked: task.NewSignal(), report: api.Restore{State: api.RestoreNone},
	}
	h, err := scan(r.path, func(entry) error { return nil })
	if err == nil && !h.Public.Equal(c.Public) {
		err = fmt.Errorf("the restore of router %v was cut off", h.Router())
	}
	switch {
	case errors.Is(err, os.ErrNotExist):
	case err != nil:
		r.report = api.Restore{State: api.RestoreFailed, Error: fmt.Sprintf("%s: %v", r.path, err)}
		c.Log.Error("a restore cannot go on: run `earshot restore FILE` again", "why", r.report.Error)
	default:
		r.header, r.report.State = h, api.RestoreWorking
		if err := restoreWithdrawals(withdrawalsPath(c.DataDir, c.Public), h.Withdrawals); err != nil {
			c.Log.Warn("cannot put back the withdrawals, but a neighbour may have them", "error", err)
		}
	}
	return r
}

// restoreWithdrawals leaves a list that is there, which is no older than the backup's.
func restoreWithdrawals(path string, list []byte) error {
	there, err := readIfThere(path)
	if err != nil || there != nil || list == nil {
		return err
	}
	if err := durable.MkdirAll(filepath.Dir(path)); err != nil {
		return err
	}
	return durable.Write(path, list)
}

// Run works until ctx ends. Meanwhile Install refuses the state folder.
func (r *Restorer) Run(ctx context.Context) error {
	// A folder that cannot be locked is no reason for a router to stop.
	if unlock, err := lockState(r.stateDir); err == nil {
		defer unlock()
	}
	if r.header.Public != nil {
		r.working.Go(r.work)
	}
	<-ctx.Done()
	r.working.Stop()
	return nil
}

// Report says how far the restore has come.
func (r *Restorer) Report() api.Restore {
	r.mu.Lock()
	defer r.mu.Unlock()
	report := r.report
	report.List = append([]api.Missing{}, report.List...)
	if r.again && report.State == api.RestoreIncomplete {
		report.State = api.RestoreWorking
	}
	return report
}

// Retry has what is missing tried again now. With republish, the names that the mesh has
// forgotten are published as the backup has them.
func (r *Restorer) Retry(republish bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.again, r.republish = true, r.republish || republish
	r.asked.Notify()
}

// Finish gives up what is missing.
func (r *Restorer) Finish() error {
	r.working.Stop()
	if err := r.removeList(); err != nil {
		return err
	}
	r.update(func(report *api.Restore) { *report = api.Restore{State: api.RestoreNone} })
	return nil
}

func (r *Restorer) removeList() error {
	if err := os.Remove(r.path); err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return durable.Sync(r.stateDir)
}

func (r *Restorer) update(change func(*api.Restore)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change(&r.report)
}

// eachPending calls visit with every entry that is not back yet.
func (r *Restorer) eachPending(visit func(entry) error) error {
	if r.header.Public == nil {
		return nil
	}
	if _, err := scan(r.path, visit); !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return nil
}

func (r *Restorer) work(ctx context.Context) {
	if r.awaitMesh(ctx) != nil {
		return
	}
	for pause := minPause; ; pause = min(2*pause, maxPause) {
		err := r.newRound().run(ctx)
		if ctx.Err() != nil || r.endRound(err) {
			return
		}
		select {
		case <-ctx.Done():
			return
		case <-r.asked:
		case <-time.After(pause):
		}
	}
}

// awaitMesh waits for another router, if the router had any: only they know what became
// of its names after the backup.
func (r *Restorer) awaitMesh(ctx context.Context) error {
	for m := r.meshMap(); r.header.Routers > 1 && len(m.Routers()) < 2; m = r.meshMap() {
		r.update(func(report *api.Restore) { report.State = api.RestoreWaiting })
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-m.Outdated():
		}
	}
	r.update(func(report *api.Restore) { report.State = api.RestoreWorking })
	if r.header.Routers <= 1 {
		return nil
	}
	return task.Sleep(ctx, settleFor)
}

func (r *Restorer) newRound() *round {
	r.mu.Lock()
	defer r.mu.Unlock()
	next := &round{path: r.path, header: r.header, fetcher: r.fetcher, republish: r.republish, note: r.note}
	r.again, r.republish = false, false
	select {
	case <-r.asked: // this is the round that was asked for
	default:
	}
	r.report = api.Restore{State: api.RestoreWorking, Restored: r.report.Restored, Removed: r.report.Removed}
	return next
}

// note adds to the report how an entry has fared.
func (r *Restorer) note(e entry, err error) {
	r.update(func(report *api.Restore) {
		switch {
		case err == nil:
			report.Restored++
		case !errors.Is(err, errRemoved):
			report.Missing++
			if len(report.List) < maxListed {
				report.List = append(report.List, describe(e, err))
			}
		case !isRemoval(e.Published):
			report.Removed++
		}
	})
}

// endRound reports whether the restore is over.
func (r *Restorer) endRound(err error) (over bool) {
	if err == nil && r.Report().Missing == 0 {
		err = r.removeList()
		over = err == nil
	}
	r.update(func(report *api.Restore) {
		slices.SortFunc(report.List, func(a, b api.Missing) int { return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.What, b.What)) })
		report.State = api.RestoreIncomplete
		if err != nil {
			report.Error = err.Error()
			r.log.Error("a restore cannot use its list or the catalog", "error", err)
		}
		if over {
			report.State = api.RestoreDone
			r.log.Info("the restore is complete", "restored", report.Restored)
		} else {
			r.log.Warn("the restore is not complete: `earshot restore` says what is missing", "restored", report.Restored, "missing", report.Missing)
		}
	})
	return over
}
