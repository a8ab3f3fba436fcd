package meshcache

import "errors"

const (
	// maxShelf is the most copies of one class that a Policy is shown.
	maxShelf = 256
	// minShelf leaves a choice among network-demand copies, since keepers refuse.
	minShelf = 16
	// maxUploadCounts is the most files whose uploads are counted in a period.
	maxUploadCounts = 1024
)

// Shelf returns what stands between the Store and a file of the given size. The
// Worth of each copy on it is the Ranking's Price.
func (s *Store) Shelf(size int64) (Shelf, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	shelf := Shelf{Capacity: s.usage.Size, Short: max(size, minCharge) - s.room()}
	if s.refusal() != nil {
		return Shelf{Short: max(size, minCharge)}, nil
	}
	for _, f := range s.fills {
		shelf.Short += f.expected
	}
	if shelf.Short <= 0 || size > s.usage.Size {
		return shelf, nil
	}
	if s.writing.TryLock() { // or else a writer is at work, and they can wait
		defer s.writing.Unlock()
		if err := s.enterHits(); err != nil {
			return Shelf{}, err
		}
	}
	for class := Optional; class <= Original; class++ {
		var count int
		var bytes int64
		err := s.victims(class, func(c Copy) bool {
			c.Uploads, c.Worth, c.have = s.uploads.of(c.ID), s.ranking.Price(&c), nil
			shelf.Copies = append(shelf.Copies, c)
			count, bytes = count+1, bytes+c.Bytes
			if count == maxShelf && class == Optional {
				shelf.More = s.usage.Optional - bytes
			}
			return count < maxShelf && (bytes < shelf.Short || class == Demand && count < minShelf)
		})
		if err != nil {
			return Shelf{}, err
		}
	}
	return shelf, nil
}

// victims visits the copies of a class that could be evicted, in the order of
// Ranking.Compare.
func (s *Store) victims(class Class, visit func(Copy) (more bool)) error {
	return s.catalog.copies("WHERE pinned = 0 AND class = ? ORDER BY grade, used", []any{class}, func(c Copy) bool {
		return s.fills[c.ID] != nil || visit(c)
	})
}

// room is what the budget has left, or the disk if that has less.
func (s *Store) room() int64 { return min(s.usage.free(), s.spare+s.doomed.size()) }

// makeRoom evicts until there is enough, taking only copies that pass the test.
func (s *Store) makeRoom(enough func() bool, test func(*Copy) bool) error {
	for class := Optional; !enough(); {
		if class > Original {
			return ErrFull
		}
		var victim Copy
		if err := s.victims(class, func(c Copy) bool { victim = c; return false }); err != nil {
			return err
		}
		if victim.Class == 0 || !test(&victim) {
			class++
			continue
		}
		if err := s.remove(&victim); err != nil {
			return err
		}
		s.ranking.Evict(&victim)
		s.usage.Evicted++
	}
	return nil
}

// shrink restores the budget after it was lowered, or a copy was unpinned.
func (s *Store) shrink() error {
	fits := func() bool { return s.usage.free() >= 0 }
	if fits() {
		return nil
	}
	for _, f := range s.fills {
		f.close()
	}
	return errors.Join(s.enterHits(), s.makeRoom(fits, func(*Copy) bool { return true }))
}

// uploadCounts holds this period's counts and the last one's.
type uploadCounts [2]map[ID]int

func (u *uploadCounts) of(id ID) int { return u[0][id] + u[1][id] }

// Uploaded notes that a chunk of a file was sent to another router.
func (s *Store) Uploaded(id ID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.uploads[0] == nil {
		s.uploads[0] = map[ID]int{}
	}
	if now := s.uploads[0]; len(now) < maxUploadCounts || now[id] > 0 {
		now[id]++
	}
}

// NewPeriod forgets the uploads of the period before last.
func (s *Store) NewPeriod() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.uploads = uploadCounts{nil, s.uploads[0]}
}
