package meshcache

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/earshot-mesh/earshot/internal/base/durable"
	"github.com/earshot-mesh/earshot/meshcache/internal/catalog"
	"github.com/earshot-mesh/earshot/meshcache/internal/extent"
	"github.com/earshot-mesh/earshot/meshcache/internal/journal"
)

// Errors from a Store.
var (
	// ErrNotHeld never stands for an error from the disk.
	ErrNotHeld = errors.New("this router does not hold it")
	ErrFull    = errors.New("the cache has no room")
	ErrQuota   = errors.New("the quota for pinned files is full")
	// ErrInUse is Open's answer while another Store has the folder.
	ErrInUse = catalog.ErrInUse
)

// BufferSize is the size of the buffer that Store.Read needs.
const BufferSize = extent.SlotSize

// Options are a Store's settings.
type Options struct {
	// Size is the budget of cached copies, and PinQuota that of pinned ones.
	Size, PinQuota int64
	// Ranking is one of Rankings, or empty for the default.
	Ranking string
	// Changed, if not nil, hears when a copy comes, goes, or changes its class or
	// whether it is complete. One that has gone has no Class. Changed must
	// neither block nor call the Store.
	Changed func(Copy)
}

// A Store is one router's copies. It is safe for concurrent use.
//
// While its disk is full, read-only or gone, it serves what it can and takes
// nothing in. Each Sync then tries the disk again.
type Store struct {
	locks     *locks
	budget    *budget
	inventory *inventory
	records   *records
	reader    *reader
	filler    *filler
	publisher *publisher
	syncer    *syncer
	loader    *loader
	sweeper   *sweeper
	checker   *checker
}

// newStore wires the parts together. It does not touch the disk.
func newStore(dir string, o Options) (*Store, error) {
	ranking, err := NewRanking(cmp.Or(o.Ranking, Rankings()[0]), o.Size)
	if err != nil {
		return nil, err
	}
	var (
		l        = new(locks)
		home     = &folder{dir: dir}
		db       = catalog.New(home.path(catalogFile))
		log      = journal.New(home.path(journalFile))
		extents  = extent.Tree(home.path(filesDir))
		unsynced = new(extent.Unsynced)
		removed  = new(removals)
		fills    = openFills{}
		room     = &budget{usage: Usage{Size: o.Size, PinQuota: o.PinQuota}, removed: removed}
	)
	s := &Store{locks: l, budget: room}
	s.inventory = &inventory{catalog: db, budget: room, ranking: ranking, fills: fills, removed: removed, hits: map[ID]use{}}
	s.records = &records{catalog: db, journal: log, outdated: map[string]bool{}}
	s.reader = &reader{locks: l, folder: home, extents: extents, inventory: s.inventory, removed: removed}
	s.loader = &loader{
		folder: home, catalog: db, journal: log, extents: extents, unsynced: unsynced,
		inventory: s.inventory, records: s.records,
	}
	s.syncer = &syncer{
		locks: l, folder: home, catalog: db, journal: log, extents: extents, unsynced: unsynced,
		budget: room, inventory: s.inventory, removed: removed, loader: s.loader, untidy: true,
	}
	s.filler = &filler{locks: l, extents: extents, budget: room, inventory: s.inventory, fills: fills, syncer: s.syncer}
	s.publisher = &publisher{
		locks: l, incoming: home.path(incomingDir), extents: extents, budget: room, inventory: s.inventory, syncer: s.syncer,
	}
	s.sweeper = &sweeper{
		locks: l, catalog: db, extents: extents, budget: room, inventory: s.inventory, removed: removed, syncer: s.syncer,
	}
	s.checker = &checker{
		locks: l, catalog: db, journal: log,
		inventory: s.inventory, fills: fills, reader: s.reader, syncer: s.syncer, sweeper: s.sweeper,
	}
	return s, nil
}

// Open opens the store in dir, making it if need be. A catalog that is damaged
// is begun anew, with what was pinned; Tidy then finds the other copies again.
func Open(dir string, o Options) (*Store, error) {
	s, err := newStore(dir, o)
	if err != nil {
		return nil, err
	}
	if err := durable.MkdirAll(dir); err != nil {
		return nil, fmt.Errorf("open the cache: %w", err)
	}
	err = s.loader.open()
	if durable.Passing(err) {
		err = s.loader.openReadOnly(err)
	}
	if err != nil {
		return nil, errors.Join(err, s.loader.close())
	}
	s.publisher.discardLeftovers()
	_ = s.Sync() // Usage tells of any trouble
	// Changed hears nothing of what opening did: the caller has no Store yet.
	s.inventory.watch(o.Changed)
	return s, nil
}

// Close syncs and closes the Store. Trouble that Usage told of is no error.
func (s *Store) Close() error { return s.syncer.close() }

// Sync makes every change so far durable: first the chunks, then the journal, and
// then the catalog that refers to both.
//
// If it fails, the copies go back to what they were at the last Sync. Pins and own
// records do not: they are saved by the next Sync that succeeds.
func (s *Store) Sync() error { return s.syncer.sync() }

// Usage returns how full the Store is.
func (s *Store) Usage() Usage {
	s.locks.state.Lock()
	defer s.locks.state.Unlock()
	u := s.budget.report()
	if err := s.syncer.refusal(); err != nil {
		u.Trouble = err.Error()
	}
	return u
}

// Get returns what the Store holds of a file, or ErrNotHeld.
func (s *Store) Get(id ID) (Copy, error) {
	s.locks.state.Lock()
	defer s.locks.state.Unlock()
	c, err := s.inventory.get(id)
	return c, s.loader.explainMiss(err)
}

// Each calls visit with the copies whose ids come after one, in order. It holds no lock
// while it does.
func (s *Store) Each(after ID, visit func(Copy) (more bool)) error {
	return eachPaged(s.locks, after, s.inventory.after, idOf, visit)
}

// Wanting returns the pinned copies that lack chunks and whose ids come after
// one: in order, and up to 256.
func (s *Store) Wanting(after ID) ([]Copy, error) {
	s.locks.state.Lock()
	defer s.locks.state.Unlock()
	return s.inventory.partialPinnedAfter(after)
}

// Read returns a chunk's block, in buf, which must have BufferSize bytes. A
// damaged chunk is struck from its copy, and is then ErrNotHeld like any other.
func (s *Store) Read(id ID, chunk uint32, buf []byte) (Block, error) {
	return s.reader.read(id, chunk, buf)
}

// Fill starts or resumes a copy of about the given size, as d says. Those who
// fill one file at once share the copy, and each must close its Fill.
func (s *Store) Fill(id ID, size int64, via Via, d Decision) (*Fill, error) {
	return s.filler.start(id, size, via, d)
}

// Publish stores all of r as a pinned original, durably. If it fails, it has
// harmed no other copy.
func (s *Store) Publish(r io.Reader) (Copy, error) { return s.publisher.publish(r) }

// Update lets change alter a copy's Class, Pinned and Worth.
func (s *Store) Update(id ID, change func(*Copy)) error {
	defer s.locks.both()()
	return s.inventory.update(id, change)
}

// Remove deletes a copy, whatever its class. Its room on disk is free after the
// next Sync.
func (s *Store) Remove(id ID) error {
	defer s.locks.both()()
	c, err := s.inventory.get(id)
	if err != nil {
		return err
	}
	return s.inventory.remove(&c)
}

// Shelf returns what stands between the Store and a file of the given size. The
// Worth of each copy on it is the Ranking's Price.
func (s *Store) Shelf(size int64) (Shelf, error) {
	s.locks.state.Lock()
	defer s.locks.state.Unlock()
	if s.syncer.refusal() != nil {
		return Shelf{Short: max(size, minCharge)}, nil
	}
	shelf := s.inventory.emptyShelf(size)
	if shelf.Short <= 0 || size > shelf.Capacity {
		return shelf, nil
	}
	// Recent hits change the order, but are not worth waiting for a writer.
	if s.locks.writing.TryLock() {
		defer s.locks.writing.Unlock()
		if err := s.inventory.saveHits(); err != nil {
			return Shelf{}, err
		}
	}
	return s.inventory.listVictims(shelf)
}

// Hit notes a use of a copy. It touches only memory: hits reach the flash with
// the next change that goes there anyway.
func (s *Store) Hit(id ID) {
	s.locks.state.Lock()
	defer s.locks.state.Unlock()
	s.inventory.hit(id)
}

// Uploaded notes that a chunk of a file was sent to another router.
func (s *Store) Uploaded(id ID) {
	s.locks.state.Lock()
	defer s.locks.state.Unlock()
	s.inventory.uploaded(id)
}

// NewPeriod forgets the uploads of the period before last.
func (s *Store) NewPeriod() {
	s.locks.state.Lock()
	defer s.locks.state.Unlock()
	s.inventory.newPeriod()
}

// PutRecord stores r in place of any record with its key. Unless r is our own, it
// returns ErrNotHeld if there is no copy of its file, and ErrFull if the disk is in
// trouble.
func (s *Store) PutRecord(r Record) error {
	defer s.locks.both()()
	if r.Own {
		return s.records.putOwn(r)
	}
	if _, err := s.inventory.get(r.File); err != nil {
		return err
	}
	return s.records.putCached(r)
}

// RemoveRecord deletes the record with a key, if there is one.
func (s *Store) RemoveRecord(key string) error {
	defer s.locks.both()()
	return s.records.remove(key)
}

// Record returns the record with a key, or ErrNotHeld.
func (s *Store) Record(key string) (Record, error) {
	s.locks.state.Lock()
	defer s.locks.state.Unlock()
	r, err := s.records.get(key)
	return r, s.loader.explainMiss(err)
}

// RecordsOf returns the records that point to a file, our own first, up to 256.
func (s *Store) RecordsOf(id ID) ([]Record, error) {
	s.locks.state.Lock()
	defer s.locks.state.Unlock()
	return s.records.of(id)
}

// EachRecord calls visit with every record, in order of key. It holds no lock while
// it does.
func (s *Store) EachRecord(visit func(Record) (more bool)) error {
	return eachPaged(s.locks, "", s.records.after, func(r Record) string { return r.Key }, visit)
}

// PutPin notes that what a key names is to stay pinned, and for now is this file.
// Such notes let a copy have several reasons to be pinned. It is Copy.Pinned that
// keeps a copy from eviction, and Check that finds a note whose copy lacks it.
func (s *Store) PutPin(key string, id ID) error {
	defer s.locks.both()()
	return s.records.putPin(key, id)
}

// RemovePin deletes the note with a key, if there is one.
func (s *Store) RemovePin(key string) error {
	defer s.locks.both()()
	return s.records.removePin(key)
}

// Pins returns all that PutPin has noted.
func (s *Store) Pins() (map[string]ID, error) {
	s.locks.state.Lock()
	defer s.locks.state.Unlock()
	return s.records.pins()
}

// UnpinUnclaimed leaves to the cache the pinned copies at which neither a pin nor
// a record of our own points. A crash before a file was named leaves one, but so
// does an upload that is under way: this must come before any.
func (s *Store) UnpinUnclaimed() (count int, _ error) {
	defer s.locks.both()()
	return s.inventory.unpinWithoutReason()
}

// Tidy brings the extents into step with the catalog, if they may not be: after
// Open, and after trouble. It deletes those that were never committed or, if the
// catalog was lost, takes them back as optional copies. The Store serves
// meanwhile.
func (s *Store) Tidy(ctx context.Context) (r Report, err error) { return s.sweeper.tidy(ctx) }

// Check reads all of the Store, and verifies each chunk by its proof. It also
// finds each file that has no pinned copy, though a pin or a record of our own
// points at it.
//
// To repair, it rebuilds a damaged catalog or journal, deletes stray bytes, pins
// such a file again if the quota allows, and strikes damaged chunks. That repairs a
// cached copy; a pinned one that lacks any or all of its chunks is left Wanting.
func (s *Store) Check(ctx context.Context, repair bool) (Report, error) {
	return s.checker.check(ctx, repair)
}
