// Package upkeep looks after a router's data folder. It saves what has changed, clears
// up after crashes, has damaged pins repaired, and runs `earshot check`.
package upkeep

import (
	"context"
	"log/slog"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/meshcache"
)

// syncEvery is how long a cached chunk may wait to become durable.
const syncEvery = 10 * time.Second

// A Folder is the data folder of a running router. Save and Tidy each run in a
// goroutine of their own, so that a long repair never holds up a save.
type Folder struct {
	dir         string
	store       *meshcache.Store
	repairer    *pins.Repairer
	saveSecrets func() error
	log         *slog.Logger
}

// New returns the Folder at dir. saveSecrets stores the identity, if that has not
// been possible so far.
func New(dir string, store *meshcache.Store, repairer *pins.Repairer, saveSecrets func() error, log *slog.Logger) *Folder {
	return &Folder{dir, store, repairer, saveSecrets, log}
}

// Save makes changes durable until ctx ends, which also tries a disk that was in
// trouble. It logs when trouble begins and ends, and not at every try.
func (f *Folder) Save(ctx context.Context) error {
	var troubled, unsaved bool
	save := func() {
		_ = f.store.Sync() // Usage tells of a failure
		trouble := f.store.Usage().Trouble
		if trouble != "" && !troubled {
			f.log.Warn("storing nothing until the disk works again", "why", trouble)
		} else if trouble == "" && troubled {
			f.log.Info("the disk works again")
		}
		err := f.saveSecrets()
		if err != nil && !unsaved {
			f.log.Warn("the router's secrets are not saved yet", "why", err)
		}
		troubled, unsaved = trouble != "", err != nil
	}
	save()
	task.Every(ctx, syncEvery, save)
	return nil
}

// Tidy clears up after crashes and disk trouble, and has pinned copies repaired, until
// ctx ends.
func (f *Folder) Tidy(ctx context.Context) error {
	tidy := func() {
		if r, err := f.store.Tidy(ctx); err != nil {
			f.log.Debug("cannot tidy the cache", "error", err)
		} else if r.Recovered > 0 {
			f.log.Warn("the catalog was lost, and has been rebuilt", "cached-files", r.Recovered)
		}
		f.repairer.RepairIfDue(ctx)
	}
	tidy()
	task.Every(ctx, syncEvery, tidy)
	return nil
}
