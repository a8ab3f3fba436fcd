package meshcache

import (
	"cmp"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"sync"

	"github.com/earshot-mesh/earshot/internal/base/durable"
)

// Errors from a Store.
var (
	ErrNotHeld = errors.New("this router does not hold it")
	ErrFull    = errors.New("the cache has no room")
	ErrQuota   = errors.New("the quota for pinned files is full")
	// ErrInUse is Open's answer while another Store has the folder.
	ErrInUse = errors.New("another Earshot is using the folder")
)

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

// Usage is how full a Store is.
type Usage struct {
	Size     int64 `json:"size"`
	PinQuota int64 `json:"pin_quota"`
	Files    int64 `json:"files"`
	// Bytes held, by class. Pinned copies count under Pinned alone.
	Optional int64 `json:"optional_bytes"`
	Demand   int64 `json:"demand_bytes"`
	Original int64 `json:"original_bytes"`
	Pinned   int64 `json:"pinned_bytes"`
	// Counts since the Store was opened.
	Evicted int64 `json:"evicted"`
	Damaged int64 `json:"damaged_chunks"`
	// Trouble says why nothing can be stored just now, if so.
	Trouble string `json:"trouble,omitempty"`
}

func (u *Usage) free() int64 { return u.Size - u.Optional - u.Demand - u.Original }

func (u *Usage) account(c *Copy, sign int64) {
	total := &u.Optional
	switch {
	case c.Pinned:
		total = &u.Pinned
	case c.Class == Demand:
		total = &u.Demand
	case c.Class == Original:
		total = &u.Original
	}
	*total += sign * c.Bytes
}

// A Store is one router's copies. It is safe for concurrent use.
//
// While its disk is full, read-only or gone, it serves what it can and takes
// nothing in. Each Sync then tries the disk again.
type Store struct {
	dir     string
	changed func(Copy)
	doomed  doomed

	// writing is held by whoever changes the Store, and is taken before mu.
	writing  sync.Mutex
	folder   *os.File // locked, or nil if it could not be made yet
	journal  journal
	unsynced map[string]uint64 // extents, and the number of the last write to each
	writes   uint64
	untidy   bool // the extents may be out of step with the catalog
	closed   bool

	// mu is never held while a chunk is written or anything is synced, so that a
	// relay's look at the catalog does not wait for the flash.
	mu       sync.Mutex
	catalog  *catalog // replaced only under both locks
	usage    Usage
	trouble  error // of the last write to an extent
	spare    int64 // what the disk has room for, whatever the budget
	incoming int64 // bytes of uploads under way
	fills    map[ID]*Fill
	outdated map[string]bool // keys of records that are as good as removed
	uploads  uploadCounts
	ranking  *Ranking
	hits     map[ID]use // not yet in the catalog
}

// lock takes both locks, as in `defer s.lock()()`.
func (s *Store) lock() (unlock func()) {
	s.writing.Lock()
	s.mu.Lock()
	return func() { s.mu.Unlock(); s.writing.Unlock() }
}

// locked calls f with mu held.
func (s *Store) locked(f func() error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return f()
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
	if err := s.attach(); err != nil && !durable.Passing(err) {
		return nil, errors.Join(err, s.detach())
	} else if err != nil {
		if err := s.makeDo(err); err != nil {
			return nil, errors.Join(err, s.detach())
		}
	}
	os.RemoveAll(s.incomingDir()) // failing that, the next start does
	_ = s.Sync()                  // Usage tells of any trouble
	if o.Changed != nil {
		s.changed = o.Changed
	}
	return s, nil
}

func newStore(dir string, o Options) (*Store, error) {
	ranking, err := NewRanking(cmp.Or(o.Ranking, Rankings()[0]), o.Size)
	return &Store{
		dir: dir, changed: func(Copy) {},
		usage:    Usage{Size: o.Size, PinQuota: o.PinQuota},
		unsynced: map[string]uint64{}, fills: map[ID]*Fill{}, outdated: map[string]bool{},
		ranking: ranking, hits: map[ID]use{},
	}, err
}

func (s *Store) count() error {
	u := &s.usage
	u.Files, u.Optional, u.Demand, u.Original, u.Pinned = 0, 0, 0, 0, 0
	return s.catalog.each("SELECT pinned, class, sum(bytes), count(*), max(used) FROM copies GROUP BY pinned, class", nil, func(r *sql.Rows) error {
		var group Copy
		var files int64
		err := r.Scan(&group.Pinned, &group.Class, &group.Bytes, &files, &group.use.last)
		s.ranking.now = max(s.ranking.now, group.use.last)
		s.usage.account(&group, 1)
		s.usage.Files += files
		return err
	})
}

// Usage returns how full the Store is.
func (s *Store) Usage() Usage {
	s.mu.Lock()
	defer s.mu.Unlock()
	u := s.usage
	if err := s.refusal(); err != nil {
		u.Trouble = err.Error()
	}
	return u
}

// Close syncs and closes the Store. Trouble that Usage told of is no error.
func (s *Store) Close() error {
	s.writing.Lock()
	defer s.writing.Unlock()
	if s.closed {
		return nil
	}
	known := s.locked(func() error {
		s.catalog.changed = s.catalog.changed || len(s.hits) > 0
		return s.refusal()
	})
	err := s.flush()
	if known != nil {
		err = nil
	}
	s.closed = true
	return errors.Join(err, s.locked(s.detach))
}
