package meshcache

import (
	"errors"
	"fmt"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

// A Fill is a copy that is being written. It evicts only as chunks arrive, so a
// transfer that comes to nothing costs nothing.
type Fill struct {
	store    *Store
	template Copy
	outbids  float64

	// Guarded by the Store's lock.
	expected int64 // bytes still to come, which other newcomers must leave free
	users    int
}

// Fill starts or resumes a copy of about the given size, as d says. Those who
// fill one file at once share a Fill, and each must close it.
func (s *Store) Fill(id ID, size int64, via Via, d Decision) (*Fill, error) {
	defer s.lock()()
	old, err := s.get(id)
	if err != nil && !errors.Is(err, ErrNotHeld) {
		return nil, err
	}
	if d.Pinned && !old.Pinned {
		if err := s.checkQuota(max(size, old.Bytes)); err != nil {
			return nil, err
		}
	}
	if c := old; old.Class != 0 && (old.Class < d.Class || d.Pinned && !old.Pinned) {
		c.Class, c.Pinned = max(c.Class, d.Class), c.Pinned || d.Pinned
		if err := s.save(&old, &c); err != nil {
			return nil, err
		}
	}
	f := s.fills[id]
	if f == nil {
		f = &Fill{store: s, template: Copy{ID: id, Size: content.UnknownSize, Via: via, Worth: d.Worth}}
		if !old.Pinned {
			f.expected = max(size-old.Bytes, 0)
		}
		s.fills[id] = f
	}
	f.template.Class, f.outbids = max(f.template.Class, d.Class, Optional), max(f.outbids, d.Outbids)
	if d.Pinned {
		f.template.Pinned, f.expected = true, 0
	}
	f.users++
	return f, nil
}

// Put stores a block that the caller has verified. It returns ErrFull if there
// is no room, if the disk is in trouble, or if the copy has been removed.
func (f *Fill) Put(chunk uint32, b Block) error {
	s, id := f.store, f.template.ID
	s.writing.Lock()
	defer s.writing.Unlock()
	if err := s.prepare(id); err != nil {
		return fmt.Errorf("%w: %w", ErrFull, err)
	}
	old, c, err := f.plan(chunk, b)
	if err != nil || c.Has(chunk) {
		return err
	}
	path, err := s.extents(id).write(chunk, b.Proof(), b.Data())
	if err != nil {
		return fmt.Errorf("%w: %w", ErrFull, s.suffer(err))
	}
	s.wrote(path)
	s.mu.Lock()
	defer s.mu.Unlock()
	f.expected = max(f.expected-c.charge(chunk), 0)
	c.add(chunk)
	return s.save(&old, &c)
}

// plan makes room for a chunk. It returns the copy as it is, and as the chunk
// will find it.
func (f *Fill) plan(chunk uint32, b Block) (old, c Copy, err error) {
	s, id := f.store, f.template.ID
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fills[id] != f {
		return old, c, ErrFull
	}
	if err := s.enterHits(); err != nil {
		return old, c, err
	}
	old, err = s.get(id)
	if c = old; errors.Is(err, ErrNotHeld) {
		c = f.template
	} else if err != nil || c.Has(chunk) {
		return old, c, err
	}
	if c.Size == content.UnknownSize {
		c.Size = b.FileSize(chunk)
	}
	if c.Pinned {
		return old, c, s.checkQuota(c.charge(chunk))
	}
	enough := func() bool { return s.room() >= c.charge(chunk) }
	return old, c, s.makeRoom(enough, func(victim *Copy) bool { return f.displaces(&c, victim) })
}

// displaces reports whether victim may go to make room for c. An original takes
// the place of any optional copy, and then of other originals, unless it could
// not fit even so. No network-demand copy goes without its keeper's consent.
func (f *Fill) displaces(c, victim *Copy) bool {
	s := f.store
	if c.Class == Original && c.Size <= s.usage.Size-s.usage.Demand {
		return victim.Class != Demand
	}
	return victim.Class == Optional && s.ranking.Price(victim) <= f.outbids
}

// Close leaves the copy as it stands, whole or partial.
func (f *Fill) Close() {
	f.store.mu.Lock()
	defer f.store.mu.Unlock()
	if f.users--; f.users == 0 {
		f.close()
	}
}

func (f *Fill) close() {
	if fills := f.store.fills; fills[f.template.ID] == f {
		delete(fills, f.template.ID)
	}
}
