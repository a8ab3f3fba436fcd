package meshcache

import (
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

// Each visits the copies whose ids come after one, in order. It holds no lock
// while it does.
func (s *Store) Each(after ID, visit func(Copy) (more bool)) error {
	for {
		var page []Copy
		s.mu.Lock()
		err := s.catalog.copies("WHERE id > ? ORDER BY id LIMIT 256", []any{after[:]}, func(c Copy) bool {
			page = append(page, c)
			return true
		})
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
	b, err := s.extents(id).read(chunk, buf)
	if !errors.Is(err, errDamaged) {
		return b, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	old, err := s.get(id)
	if err != nil {
		return nil, err
	}
	if !old.Has(chunk) {
		return nil, ErrNotHeld
	}
	// The first reading may have met the chunk half written.
	if b, err = s.extents(id).read(chunk, buf); !errors.Is(err, errDamaged) {
		return b, err
	}
	s.usage.Damaged++
	c := old
	c.remove(chunk)
	return nil, errors.Join(ErrNotHeld, s.save(&old, &c))
}

// Update lets change alter a copy's Class, Pinned and Worth.
func (s *Store) Update(id ID, change func(*Copy)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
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

// Remove deletes a copy, whatever its class.
func (s *Store) Remove(id ID) error {
	s.mu.Lock()
	defer s.mu.Unlock()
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
	return errors.Join(
		s.catalog.exec("DELETE FROM records WHERE file = ? AND NOT own", c.ID[:]),
		s.extents(c.ID).remove(c.extents()))
}
