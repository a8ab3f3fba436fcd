package meshcache

import (
	"cmp"
	"errors"
	"fmt"
)

// Get returns what the Store holds of a file, or ErrNotHeld.
func (s *Store) Get(id ID) (Copy, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.get(id)
}

func (s *Store) get(id ID) (found Copy, err error) {
	err = s.catalog.copies("WHERE id = ?", []any{id[:]}, func(c Copy) bool { found = c; return false })
	if err == nil && found.Class == 0 {
		err = ErrNotHeld
	}
	return found, err
}

// page returns the first few copies that the rest of a SELECT statement picks.
func (s *Store) page(rest string, args ...any) (page []Copy, err error) {
	err = s.catalog.copies(rest+" LIMIT 256", args, func(c Copy) bool { page = append(page, c); return true })
	return page, err
}

// Each visits the copies whose ids come after one, in order. It holds no lock
// while it does.
func (s *Store) Each(after ID, visit func(Copy) (more bool)) error {
	for {
		s.mu.Lock()
		page, err := s.page("WHERE id > ? ORDER BY id", after[:])
		s.mu.Unlock()
		if err != nil || len(page) == 0 {
			return err
		}
		for _, c := range page {
			if !visit(c) {
				return nil
			}
		}
		after = page[len(page)-1].ID
	}
}

// Read returns a chunk's block, in buf, which must have BufferSize bytes. A
// damaged chunk is struck from its copy, and is then ErrNotHeld like any other.
func (s *Store) Read(id ID, chunk uint32, buf []byte) (Block, error) {
	if s.doomed.has(id) {
		return nil, ErrNotHeld
	}
	b, err := s.extents(id).read(chunk, buf)
	if !errors.Is(err, errDamaged) {
		return b, err
	}
	if c, err := s.Get(id); err != nil || !c.Has(chunk) {
		return nil, cmp.Or(err, ErrNotHeld)
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	// The first reading may have met the chunk half written.
	if b, err = s.extents(id).read(chunk, buf); !errors.Is(err, errDamaged) {
		return b, err
	}
	return nil, cmp.Or(s.strike(id, chunk), ErrNotHeld)
}

// strike takes a damaged chunk from its copy. The caller holds s.writing.
func (s *Store) strike(id ID, chunk uint32) error {
	if err := s.present(); err != nil {
		return err // the chunk may come back with its disk
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	old, err := s.get(id)
	if err != nil || !old.Has(chunk) {
		return err
	}
	s.usage.Damaged++
	c := old
	c.remove(chunk)
	return s.save(&old, &c)
}

// Update lets change alter a copy's Class, Pinned and Worth.
func (s *Store) Update(id ID, change func(*Copy)) error {
	defer s.lock()()
	old, err := s.get(id)
	if err != nil {
		return err
	}
	c, edited := old, old
	change(&edited)
	c.Class, c.Pinned, c.Worth = edited.Class, edited.Pinned, edited.Worth
	if c.Class < Optional || c.Class > Original {
		return fmt.Errorf("there is no class %d", c.Class)
	}
	if c.Pinned && !old.Pinned {
		if err := s.checkQuota(c.Bytes); err != nil {
			return err
		}
	}
	if err := s.save(&old, &c); err != nil {
		return err
	}
	return s.shrink()
}

// Remove deletes a copy, whatever its class. Its room on disk is free after the
// next Sync.
func (s *Store) Remove(id ID) error {
	defer s.lock()()
	c, err := s.get(id)
	if err != nil {
		return err
	}
	return s.remove(&c)
}

// save replaces old, which has no Class if there was no copy, with c.
func (s *Store) save(old, c *Copy) error {
	if old.Class == 0 {
		delete(s.hits, c.ID) // they were misses
		s.ranking.Admit(c)
	} else if c.Bytes > old.Bytes {
		s.ranking.grow(c, c.Bytes-old.Bytes)
	}
	if err := s.put(c); err != nil {
		return err
	}
	s.usage.account(old, -1)
	s.usage.account(c, 1)
	if old.Class == 0 {
		s.usage.Files++
	}
	if old.Class != c.Class || old.Complete != c.Complete || old.Pinned != c.Pinned {
		s.changed(*c)
	}
	return nil
}

func (s *Store) remove(c *Copy) error {
	if err := s.catalog.exec("DELETE FROM copies WHERE id = ?", c.ID[:]); err != nil {
		return err
	}
	if f := s.fills[c.ID]; f != nil {
		f.close()
	}
	s.usage.account(c, -1)
	s.usage.Files--
	s.changed(Copy{ID: c.ID, Pinned: c.Pinned})
	s.doomed.add(c)
	return s.catalog.exec("DELETE FROM records WHERE file = ? AND NOT own", c.ID[:])
}
