package meshcache

import (
	"errors"
	"fmt"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache/internal/catalog"
	"github.com/earshot-mesh/earshot/meshcache/internal/extent"
	"github.com/earshot-mesh/earshot/meshcache/internal/journal"
)

// A loader opens the catalog, and brings it up to date with the journal and with
// the extents of pinned files. Its caller holds both locks, or has the Store to itself.
type loader struct {
	folder    *folder
	catalog   *catalog.Catalog
	journal   *journal.Journal
	extents   extent.Tree
	unsynced  *extent.Unsynced
	inventory *inventory
	records   *records

	// unreadable is why the catalog in memory stands in for the one on disk, if it does.
	unreadable error
}

// open opens the catalog as it was last committed, in place of any that is open.
// If that is damaged, it begins a new one.
func (l *loader) open() error {
	damaged := errors.Is(l.catalog.Err(), catalog.ErrDamaged)
	l.catalog.Close() // if it is open, it has failed already
	l.inventory.forgetUncommitted()
	l.unsynced.Clear()

	if err := l.folder.prepare(); err != nil {
		return err
	}
	if !damaged {
		if err := l.load(); !errors.Is(err, catalog.ErrDamaged) {
			return err
		}
	}
	if err := l.catalog.Delete(); err != nil {
		return err
	}
	return l.load()
}

// load leaves the catalog closed if it fails.
func (l *loader) load() error {
	if err := l.catalog.Open(); err != nil {
		return fmt.Errorf("open the catalog: %w", err)
	}
	steps := []func() error{l.inventory.recount, l.replayJournal, l.records.removeOutdated, l.inventory.regrade, l.inventory.shrink}
	for _, step := range steps {
		if err := step(); err != nil {
			return errors.Join(fmt.Errorf("read the catalog: %w", err), l.catalog.Close())
		}
	}
	return nil
}

// openReadOnly is open for a disk that cannot be written, for the given cause. It
// reads the catalog there, or else finds what was pinned, and lists that in memory.
func (l *loader) openReadOnly(cause error) error {
	l.inventory.forgetRemovals()
	if err := l.readCatalog(); err != nil {
		l.unreadable = err
		if err := l.catalog.OpenInMemory(); err != nil {
			return err
		}
		_ = errors.Join(l.inventory.recount(), l.replayJournal()) // what cannot be read is not served
	}
	l.catalog.Refuse(cause)
	return nil
}

// explainMiss corrects the error of a look-up. While the disk's catalog cannot be
// read, its stand-in lists only what was pinned, so a miss there proves nothing. What
// a damaged catalog listed is lost until Tidy finds it, and so is indeed not held.
func (l *loader) explainMiss(err error) error {
	if errors.Is(err, ErrNotHeld) && l.catalog.InMemory() && !errors.Is(l.unreadable, catalog.ErrDamaged) {
		return fmt.Errorf("read the catalog: %w", l.unreadable)
	}
	return err
}

func (l *loader) readCatalog() error {
	if err := l.catalog.OpenReadOnly(); err != nil {
		return err
	}
	if err := l.inventory.recount(); err != nil {
		return err
	}
	epoch, length, err := l.catalog.JournalPosition()
	if err == nil {
		l.journal.Expect(journal.Position{Epoch: epoch, Length: length})
	}
	return err
}

// errOnlyChecking is why a folder that was opened to be checked takes no writes.
var errOnlyChecking = errors.New("the folder is only being checked")

// openToCheck opens an existing folder, and writes nothing to it.
func (l *loader) openToCheck() error {
	if err := l.folder.lockExisting(); err != nil {
		return err
	}
	if err := l.openReadOnly(errOnlyChecking); err != nil {
		return err
	}
	if l.catalog.InMemory() {
		l.catalog.Refuse(catalog.ErrDamaged)
	}
	return nil
}

func (l *loader) close() error { return errors.Join(l.catalog.Close(), l.folder.unlock()) }

// replayJournal applies what a catalog that has just been opened lacks.
func (l *loader) replayJournal() error {
	epoch, length, err := l.catalog.JournalPosition()
	if err != nil {
		return err
	}
	if err := l.journal.Replay(journal.Position{Epoch: epoch, Length: length}, l.records.apply); err != nil {
		return err
	}
	if !l.journal.Dirty() { // the two agreed
		return nil
	}
	return l.restorePinned()
}

// restorePinned pins every file that a pin or a record of our own points at, with
// all of it that is on disk.
func (l *loader) restorePinned() error {
	var shards [256][]Copy // so that each is listed once
	err := l.catalog.EachUnfulfilled(func(id ID, own bool) {
		c := Copy{ID: id, Class: Optional, Via: Requested}
		if own {
			c.Class, c.Via = Original, Published
		}
		last := id[len(id)-1]
		shards[last] = append(shards[last], c)
	})
	if err != nil {
		return err
	}
	for _, copies := range shards {
		if len(copies) == 0 {
			continue
		}
		found, err := l.extents.List(l.extents.Of(copies[0].ID).Shard())
		if err != nil {
			return err
		}
		for _, c := range copies {
			if err := l.restore(c, found[c.ID]); err != nil {
				return err
			}
		}
	}
	return nil
}

// restore makes a pinned copy of a file's extents. If the catalog has no copy of
// the file, the new one takes its class from like.
func (l *loader) restore(like Copy, numbers []uint32) error {
	old, err := l.inventory.find(like.ID)
	if err != nil {
		return err
	}
	if old.held() {
		like = old
	}
	set := l.extents.Of(like.ID)
	c, err := survey(set, like.ID, numbers)
	if err != nil {
		return err
	}
	c.Class, c.Via, c.Worth, c.use, c.Pinned = like.Class, like.Via, like.Worth, like.use, true
	for _, n := range numbers {
		l.unsynced.Add(set.Path(n)) // a crash may have left it in the kernel's cache
	}
	return l.inventory.save(&old, &c)
}

// survey returns the copy that a file's extents make up, with no class. It goes by
// the proofs alone: a chunk that is damaged is struck when it is read.
func survey(set extent.Set, id ID, numbers []uint32) (Copy, error) {
	c := Copy{ID: id, Size: content.UnknownSize}
	for _, n := range numbers {
		err := set.Survey(id, n, func(chunk uint32, fileSize int64) {
			if c.Size == content.UnknownSize {
				c.Size = fileSize
			}
			if chunk < content.Chunks(c.Size) && !c.Has(chunk) {
				c.add(chunk)
			}
		})
		if err != nil {
			return c, err
		}
	}
	return c, nil
}
