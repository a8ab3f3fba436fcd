package meshcache

import (
	"database/sql"
	"errors"
)

// PutPin notes that what a key names is to stay pinned, and for now is this file.
// Such notes let a copy have several reasons to be pinned. The Store only keeps
// them: it is Copy.Pinned that it acts on.
func (s *Store) PutPin(key string, id ID) error {
	defer s.lock()()
	return s.promise(entry{putPin, Record{Key: key, File: id}})
}

// RemovePin deletes the note with a key, if there is one.
func (s *Store) RemovePin(key string) error {
	defer s.lock()()
	return s.promise(entry{removePin, Record{Key: key}})
}

// UnpinUnclaimed leaves to the cache the pinned copies at which neither a pin nor
// a record of our own points. A crash before a file was named leaves one, but so
// does an upload that is under way: this must come before any.
func (s *Store) UnpinUnclaimed() (count int, _ error) {
	defer s.lock()()
	const unclaimed = `WHERE id IN (SELECT id FROM copies WHERE pinned = 1 EXCEPT SELECT file FROM pins
		EXCEPT SELECT file FROM records WHERE own)`
	found, err := s.page(unclaimed)
	for ; err == nil && len(found) > 0; found, err = s.page(unclaimed) {
		for _, old := range found {
			c := old
			c.Class, c.Pinned, c.Worth = Optional, false, 0
			if err := s.save(&old, &c); err != nil {
				return count, err
			}
			count++
		}
	}
	return count, errors.Join(err, s.shrink())
}

// Wanting returns the pinned copies that lack chunks and whose ids come after
// one: in order, and up to 256.
func (s *Store) Wanting(after ID) ([]Copy, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.page("INDEXED BY eviction WHERE pinned = 1 AND NOT complete AND id > ? ORDER BY id", after[:])
}

// Pins returns all that PutPin has noted.
func (s *Store) Pins() (map[string]ID, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	pins := map[string]ID{}
	return pins, s.catalog.each("SELECT key, file FROM pins", nil, func(rows *sql.Rows) error {
		var key string
		var file []byte
		var id ID
		err := rows.Scan(&key, &file)
		copy(id[:], file)
		pins[key] = id
		return err
	})
}
