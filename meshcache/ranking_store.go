package meshcache

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
)

// maxHits is the most files whose hits wait in memory. Only a cache that takes
// nothing in can reach it, and that one evicts nothing.
const maxHits = 4096

// Hit notes a use of a copy. It touches only memory: hits reach the flash with
// the next change that goes there anyway.
func (s *Store) Hit(id ID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if u, waiting := s.hits[id]; waiting || len(s.hits) < maxHits {
		c := Copy{use: u}
		s.ranking.Hit(&c)
		s.hits[id] = c.use
	}
}

// enterHits moves the hits into the catalog, but gives it no cause to commit.
func (s *Store) enterHits() error {
	defer func(changed bool) { s.catalog.changed = changed }(s.catalog.changed)
	for id, hits := range s.hits {
		delete(s.hits, id)
		c, err := s.get(id)
		if err == nil {
			c.use.add(hits)
			err = s.put(&c)
		}
		if err != nil && !errors.Is(err, ErrNotHeld) {
			return err
		}
	}
	return nil
}

// put writes a copy's row, with the grade by which the catalog sorts it.
func (s *Store) put(c *Copy) error { return s.catalog.putCopy(c, s.ranking.grade(c)) }

// regrade grades every copy anew, if the catalog's grades are another ranking's.
func (s *Store) regrade() error {
	var was string
	if err := s.catalog.scan("SELECT ranking FROM grading", nil, &was); err != nil {
		return err
	}
	is := s.ranking.name
	if is == "lgr" {
		// A size that follows the disk differs a little at each start.
		is = fmt.Sprint(is, s.ranking.weights, bits.Len64(uint64(s.usage.Size)))
	}
	if is == was || s.usage.Size == math.MaxInt64 { // with no budget, nothing is evicted
		return nil
	}
	for after := (ID{}); ; {
		page, err := s.page("WHERE id > ? ORDER BY id", after[:])
		if err != nil || len(page) == 0 {
			return errors.Join(err, s.catalog.exec("UPDATE grading SET ranking = ?", is))
		}
		for _, c := range page {
			if err := s.put(&c); err != nil {
				return err
			}
			after = c.ID
		}
	}
}
