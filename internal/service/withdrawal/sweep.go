package withdrawal

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/meshcache"
)

const (
	// settle lets the publisher remove the name, and a router that has just
	// returned learn which names stand.
	settle = 5 * time.Second
	// sweepEvery finds the copies that came after their withdrawal, as by a transfer that
	// was under way.
	sweepEvery = 10 * time.Minute
	// A file that a name stands for is left alone for spareFor, since finding that
	// out takes a listing of the whole mesh.
	spareFor = 6 * time.Hour
)

// A Sweeper deletes this router's copies of withdrawn files.
type Sweeper struct {
	board  *Board
	store  *meshcache.Store
	named  func(_ context.Context, among []content.ID) (files map[content.ID]bool, whole bool)
	delete func(content.ID) error
	log    *slog.Logger

	// spared is when each file was last found to have a name. It belongs to Run.
	spared map[content.ID]time.Time
}

// NewSweeper returns a Sweeper, which must then be Run. named says which files the
// mesh's names stand for, and deleteUnlessPinned deletes a copy.
func NewSweeper(board *Board, store *meshcache.Store, named func(context.Context, []content.ID) (map[content.ID]bool, bool),
	deleteUnlessPinned func(content.ID) error, log *slog.Logger,
) *Sweeper {
	return &Sweeper{board, store, named, deleteUnlessPinned, log, map[content.ID]time.Time{}}
}

// Run sweeps when the lists change, and from time to time, until ctx ends.
func (s *Sweeper) Run(ctx context.Context) error {
	_, changed := s.board.snapshot()
	for wait := retryAfter; ; {
		select {
		case <-ctx.Done():
		case <-changed:
			clear(s.spared)
		case <-time.After(wait):
		}
		// A file that is withdrawn from here on may still have its name during this sweep,
		// so the change must start another.
		_, changed = s.board.snapshot()
		if task.Sleep(ctx, settle) != nil {
			return nil //nolint:nilerr // being stopped is no failure
		}
		maps.DeleteFunc(s.spared, func(_ content.ID, at time.Time) bool { return time.Since(at) > spareFor })
		wait = sweepEvery
		if !s.sweep(ctx) {
			wait = retryAfter
		}
	}
}

// sweep reports whether it is done. It deletes nothing unless it learns all the mesh's
// names.
func (s *Sweeper) sweep(ctx context.Context) (done bool) {
	candidates, err := s.candidates()
	if err != nil {
		s.log.Warn("cannot look for withdrawn files", "error", err)
	}
	if len(candidates) == 0 {
		return err == nil
	}
	named, whole := s.named(ctx, slices.Collect(maps.Keys(candidates)))
	if !whole {
		return false
	}
	for id := range candidates {
		if named[id] {
			s.spared[id] = time.Now()
		} else if err := s.delete(id); err != nil {
			s.log.Warn("cannot delete a withdrawn file", "file", id, "error", err)
		} else {
			s.log.Info("deleted a file that its publisher has withdrawn", "file", id)
		}
	}
	return err == nil
}

// candidates returns the copies that must go unless a name stands for them, each with
// the publishers who have withdrawn it. It also returns the disk's last error.
func (s *Sweeper) candidates() (_ map[content.ID][]ed25519.PublicKey, failed error) {
	held := map[content.ID][]ed25519.PublicKey{}
	lists, _ := s.board.snapshot()
	for p, posted := range lists {
		l, _ := posted.signed.decode() // it was verified when it came
		for _, id := range l.Files {
			c, err := local.Copy(s.store, id)
			failed = cmp.Or(err, failed)
			if c.Class != 0 && s.spared[id].IsZero() {
				held[id] = append(held[id], p[:])
			}
		}
	}
	maps.DeleteFunc(held, func(id content.ID, by []ed25519.PublicKey) bool {
		droppable, err := Droppable(s.store, id, by)
		failed = cmp.Or(err, failed)
		return !droppable
	})
	return held, failed
}

// Droppable reports whether the store has a copy that these publishers' word is enough
// to delete: one that is not pinned, did not come from the web, and is not known here
// by a name of anyone else's.
func Droppable(store *meshcache.Store, id content.ID, publishers []ed25519.PublicKey) (bool, error) {
	c, err := local.Copy(store, id)
	if err != nil || c.Class == 0 || c.Pinned {
		return false, err
	}
	if web, err := pins.FromWeb(store, c); err != nil || web {
		return false, err
	}
	records, err := store.RecordsOf(id)
	if err != nil {
		return false, err
	}
	for _, stored := range records {
		r, _ := directory.Signed(stored.Body).Decode() // a damaged record is none of theirs
		if !slices.ContainsFunc(publishers, func(key ed25519.PublicKey) bool { return key.Equal(r.Signer) }) {
			return false, nil
		}
	}
	return true, nil
}
