package meshcache

import "database/sql"

// PutPin notes that what a key names is to stay pinned, and for now is this file.
// Such notes let a copy have several reasons to be pinned. The Store only keeps
// them: it is Copy.Pinned that it acts on.
func (s *Store) PutPin(key string, id ID) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.catalog.exec("REPLACE INTO pins VALUES (?, ?)", key, id[:])
}

// RemovePin deletes the note with a key, if there is one.
func (s *Store) RemovePin(key string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.catalog.exec("DELETE FROM pins WHERE key = ?", key)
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
