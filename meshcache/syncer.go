package meshcache

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	"github.com/earshot-mesh/earshot/meshcache/internal/catalog"
	"github.com/earshot-mesh/earshot/meshcache/internal/extent"
	"github.com/earshot-mesh/earshot/meshcache/internal/journal"
)

// A syncer makes changes durable, in the order that survives a power cut. It also
// knows whether the disk is in trouble, and tries it again at each sync.
//
// Its caller holds the writing lock, except where a method says otherwise.
type syncer struct {
	locks     *locks
	folder    *folder
	catalog   *catalog.Catalog
	journal   *journal.Journal
	extents   extent.Tree
	unsynced  *extent.Unsynced
	budget    *budget
	inventory *inventory
	removed   *removals
	loader    *loader

	untidy  bool // the extents may be out of step with the catalog
	closed  bool
	trouble error // of the last write to an extent; guarded by the state lock
}

// refusal returns why nothing can be stored, if so. The caller holds the state
// lock, and need not hold the writing lock.
func (s *syncer) refusal() error { return cmp.Or(s.catalog.Err(), s.trouble) }

// prepareFor readies the disk for chunks of a file.
func (s *syncer) prepareFor(id ID) error {
	s.locks.state.Lock()
	overdrawn, err := s.budget.overdrawn(), s.refusal()
	s.locks.state.Unlock()
	if err != nil {
		return err
	}
	// If the file was just removed, the next commit would delete its new extents.
	if overdrawn || s.removed.has(id) {
		if err := s.flush(); err != nil {
			return err
		}
	}
	if err := s.measureDisk(); err != nil {
		return s.writeFailed(err)
	}
	return nil
}

// measureDisk tells the budget the disk's room, and returns ENOSPC if it is as good
// as full. The caller need not hold the writing lock.
func (s *syncer) measureDisk() error {
	total, free, err := s.folder.diskRoom()
	if err != nil {
		return err
	}
	return s.locks.withState(func() error { return s.budget.noteDisk(total, free) })
}

// wrote notes an extent that is not yet durable.
func (s *syncer) wrote(path string) { s.unsynced.Add(path) }

// writeFailed notes that the disk took no chunk, and returns err.
func (s *syncer) writeFailed(err error) error {
	s.locks.state.Lock()
	defer s.locks.state.Unlock()
	s.trouble, s.untidy = err, true
	return err
}

// takeUntidy reports whether a sweep is due, and if so expects the caller to do it.
func (s *syncer) takeUntidy() (due bool) {
	due, s.untidy = s.untidy, false
	return due
}

func (s *syncer) markUntidy() { s.untidy = true }

func (s *syncer) isClosed() bool { return s.closed }

// sync is flush for a caller that holds no lock. It does most of its waiting while
// others go on writing.
func (s *syncer) sync() error {
	s.locks.writing.Lock()
	most := s.unsynced.Snapshot()
	s.locks.writing.Unlock()
	err := most.Sync()

	s.locks.writing.Lock()
	defer s.locks.writing.Unlock()
	if err != nil {
		return s.abandon(err)
	}
	s.unsynced.Subtract(most)
	return s.flush()
}

// flush makes every change durable, and then deletes the extents of removed copies.
func (s *syncer) flush() error {
	if s.closed {
		return os.ErrClosed
	}
	for _, step := range []func() error{s.reopenIfFailed, s.syncExtents, s.writeJournal, s.commit} {
		if err := step(); err != nil {
			return s.abandon(err)
		}
	}
	for id, count := range s.removed.take() {
		if s.extents.Of(id).Remove(count) != nil {
			s.untidy = true
		}
	}
	trouble := s.measureDisk()
	if trouble == nil && s.locks.withState(s.refusal) != nil {
		trouble = s.probe()
	}
	s.locks.state.Lock()
	defer s.locks.state.Unlock()
	s.trouble = trouble
	return nil
}

// abandon gives up the transaction. A sync is never simply tried again: the kernel
// may have dropped the pages that failed, and would then report success.
func (s *syncer) abandon(err error) error {
	s.locks.state.Lock()
	defer s.locks.state.Unlock()
	s.catalog.Fail(err)
	s.unsynced.Clear()
	return fmt.Errorf("save the cache: %w", err)
}

// probe finds out whether the disk takes a chunk.
func (s *syncer) probe() error {
	if err := s.measureDisk(); err != nil {
		return err
	}
	return s.folder.probe()
}

// reopenIfFailed replaces a catalog that has failed, once the disk works again.
func (s *syncer) reopenIfFailed() error {
	gone := s.folder.present()
	failed := s.locks.withState(func() error {
		s.catalog.Fail(gone)
		return s.catalog.Err()
	})
	if failed == nil {
		return nil
	}
	// A damaged catalog is of no use even to read, so it goes whatever the disk says.
	if err := s.probe(); err != nil && !errors.Is(failed, catalog.ErrDamaged) {
		return failed
	}
	s.locks.state.Lock()
	defer s.locks.state.Unlock()
	s.untidy = true
	if err := s.loader.open(); err != nil {
		return errors.Join(err, s.loader.openReadOnly(err))
	}
	return nil
}

func (s *syncer) syncExtents() error {
	defer s.unsynced.Clear()
	return s.unsynced.Sync()
}

func (s *syncer) writeJournal() error {
	if !s.journal.Dirty() {
		return nil
	}
	end, err := s.journal.Flush(journalSource{s.locks, s.catalog})
	if err != nil {
		return err
	}
	return s.locks.withState(func() error { return s.catalog.SetJournalPosition(end.Epoch, end.Length) })
}

// commit makes the catalog durable. It lets readers in during each sync, but no
// writer comes between the steps.
func (s *syncer) commit() error {
	var dirty bool
	err := s.locks.withState(func() error {
		dirty = s.catalog.Dirty()
		if !dirty {
			return s.catalog.Err()
		}
		return errors.Join(s.inventory.saveHits(), s.catalog.Commit())
	})
	if err != nil || !dirty {
		return err
	}
	long, err := s.catalog.SyncLog()
	if err != nil {
		return err
	}
	// If the log were lost, the catalog would fall back to its last checkpoint, and a
	// journal written since could not tell it what had been removed.
	if !long && !s.journal.Rewritten() {
		return nil
	}
	s.journal.ClearRewritten()
	return s.catalog.Checkpoint(&s.locks.state)
}

// close flushes for the last time. The caller holds no lock.
func (s *syncer) close() error {
	s.locks.writing.Lock()
	defer s.locks.writing.Unlock()
	if s.closed {
		return nil
	}
	known := s.locks.withState(func() error {
		if s.inventory.hasUnsavedHits() {
			s.catalog.MarkDirty()
		}
		return s.refusal()
	})
	err := s.flush()
	if known != nil {
		err = nil
	}
	s.closed = true
	return errors.Join(err, s.locks.withState(s.loader.close))
}
