package meshcache

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/durable"
)

// maxLog is the size at which the catalog's log is moved into the database.
const maxLog = 1 << 20

// wrote notes an extent that is not yet durable. The caller holds s.writing.
func (s *Store) wrote(path string) {
	s.writes++
	s.unsynced[path] = s.writes
}

// Sync makes every change so far durable: first the chunks, then the journal, and
// then the catalog that refers to both.
//
// If it fails, the copies go back to what they were at the last Sync. Pins and own
// records do not: they are saved by the next Sync that succeeds.
func (s *Store) Sync() error {
	// Most of the waiting is done while others go on writing.
	s.writing.Lock()
	most := maps.Clone(s.unsynced)
	s.writing.Unlock()
	err := syncPaths(slices.Sorted(maps.Keys(most)))

	s.writing.Lock()
	defer s.writing.Unlock()
	if err != nil {
		return s.abandon(err)
	}
	maps.DeleteFunc(s.unsynced, func(path string, write uint64) bool { return most[path] == write })
	return s.flush()
}

// abandon gives up the transaction. A sync is never simply tried again: the kernel
// may have dropped the pages that failed, and would then report success.
func (s *Store) abandon(err error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.catalog.failed = cmp.Or(s.catalog.failed, err)
	clear(s.unsynced)
	return fmt.Errorf("save the cache: %w", err)
}

// flush is Sync for a caller that holds s.writing.
func (s *Store) flush() error {
	if s.closed {
		return os.ErrClosed
	}
	for _, step := range []func() error{s.revive, s.syncExtents, s.writeJournal, s.commit} {
		if err := step(); err != nil {
			return s.abandon(err)
		}
	}
	for id, count := range s.doomed.take() {
		s.untidy = s.extents(id).remove(count) != nil || s.untidy
	}
	trouble := s.measure()
	if trouble == nil && s.locked(s.refusal) != nil {
		trouble = s.probe()
	}
	return s.locked(func() error { s.trouble = trouble; return nil })
}

func (s *Store) syncExtents() error {
	defer clear(s.unsynced)
	return syncPaths(slices.Sorted(maps.Keys(s.unsynced)))
}

// commit does what SQLite would with synchronous = FULL, but lets readers in
// during each sync. No writer comes between the steps.
func (s *Store) commit() error {
	c, changed := s.catalog, false
	err := s.locked(func() error {
		if changed = c.changed; !changed {
			return c.failed
		}
		err := s.enterHits()
		c.changed = false
		return errors.Join(err, c.script("COMMIT; BEGIN"))
	})
	if err != nil || !changed {
		return err
	}
	log := s.path(catalogFile) + walSuffix
	if err := durable.Sync(log); err != nil {
		return err
	}
	// With a new journal, an older catalog could not tell what had been removed.
	if info, err := os.Stat(log); err != nil || info.Size() < maxLog && !s.journal.rewritten {
		return err
	}
	s.journal.rewritten = false
	checkpoint := func(mode string) error {
		return s.locked(func() error { return c.script("COMMIT; PRAGMA wal_checkpoint(" + mode + "); BEGIN") })
	}
	if err := checkpoint("PASSIVE"); err != nil {
		return err
	}
	if err := c.file.Sync(); err != nil {
		return err
	}
	if err := checkpoint("TRUNCATE"); err != nil {
		return err
	}
	return durable.Sync(log)
}
