package meshcache

import (
	"cmp"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/mattn/go-sqlite3"
)

// Errors from a Store.
var (
	ErrNotHeld = errors.New("this router does not hold it")
	ErrFull    = errors.New("the cache has no room")
	ErrQuota   = errors.New("the quota for pinned files is full")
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
type Store struct {
	dir     string
	changed func(Copy)
	syncing sync.Mutex // taken before mu

	mu       sync.Mutex
	catalog  *catalog
	usage    Usage
	incoming int64           // bytes of uploads under way
	unsynced map[string]bool // extents written since the last Sync
	fills    map[ID]*Fill
	uploads  uploadCounts
	ranking  *Ranking
	hits     map[ID]use // not yet in the catalog
}

// Open opens the store in dir, making it if need be.
func Open(dir string, o Options) (*Store, error) {
	ranking, err := NewRanking(cmp.Or(o.Ranking, Rankings()[0]), o.Size)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(filepath.Join(dir, "files"), 0o700); err != nil {
		return nil, fmt.Errorf("open the cache: %w", err)
	}
	path := filepath.Join(dir, "catalog.db")
	c, err := openCatalog(path)
	if failure, ok := errors.AsType[sqlite3.Error](err); ok && failure.Code == sqlite3.ErrBusy {
		return nil, fmt.Errorf("another Earshot is using %s; stop it, or give this one another folder", dir)
	} else if err != nil {
		return nil, fmt.Errorf("open %s: %w", path, err)
	}
	s := &Store{
		dir: dir, changed: func(Copy) {}, catalog: c,
		usage:    Usage{Size: o.Size, PinQuota: o.PinQuota},
		unsynced: map[string]bool{}, fills: map[ID]*Fill{},
		ranking: ranking, hits: map[ID]use{},
	}
	if err := errors.Join(s.count(), s.regrade(), s.shrink(), os.RemoveAll(s.incomingDir())); err != nil {
		return nil, errors.Join(fmt.Errorf("open %s: %w", path, err), c.close())
	}
	if o.Changed != nil {
		s.changed = o.Changed
	}
	return s, nil
}

func (s *Store) count() error {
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
	return s.usage
}

// Sync makes every change so far durable: first the chunks, and then the
// catalog that refers to them.
func (s *Store) Sync() error {
	s.syncing.Lock()
	defer s.syncing.Unlock()

	// Most of the waiting is done without the lock.
	s.mu.Lock()
	most := s.unsynced
	s.unsynced = map[string]bool{}
	s.mu.Unlock()
	err := syncPaths(most)

	s.mu.Lock()
	defer s.mu.Unlock()
	if err = errors.Join(err, syncPaths(s.unsynced)); err == nil && s.catalog.changed {
		err = errors.Join(s.enterHits(), s.catalog.commit())
	}
	clear(s.unsynced)
	if err != nil {
		return fmt.Errorf("save the cache: %w", err)
	}
	return nil
}

// Close syncs and closes the Store.
func (s *Store) Close() error {
	s.mu.Lock()
	s.catalog.changed = true // so that the last hits are saved
	s.mu.Unlock()
	err := s.Sync()
	s.mu.Lock()
	defer s.mu.Unlock()
	return errors.Join(err, s.catalog.close())
}
