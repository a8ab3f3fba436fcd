package meshcache

import (
	"database/sql"
	"fmt"
)

// maxOutdated is how many records may wait to be removed from a catalog that
// cannot be written, so that their keys still lead to newer files.
const maxOutdated = 4096

// A Record is a signed pointer to a file, such as a name, kept so that the file
// can still be found after a restart. The Store does not read its Body.
type Record struct {
	Key  string
	File ID
	// Own is set on what this router signed and must keep. Other records go when
	// their file's copy does.
	Own  bool
	Body []byte
}

// PutRecord stores r in place of any record with its key. Unless r is our own,
// it returns ErrNotHeld if there is no copy of its file, or no disk to keep r on.
func (s *Store) PutRecord(r Record) error {
	defer s.lock()()
	if r.Own {
		return s.promise(entry{putRecord, r})
	}
	if _, err := s.get(r.File); err != nil {
		return err
	}
	if s.catalog.failed != nil {
		return fmt.Errorf("%w: %w", ErrNotHeld, s.catalog.failed)
	}
	if err := s.disown(r.Key); err != nil {
		return err
	}
	return s.catalog.exec("REPLACE INTO records VALUES (?, ?, 0, ?)", r.Key, r.File[:], r.Body)
}

// RemoveRecord deletes the record with a key, if there is one.
func (s *Store) RemoveRecord(key string) error {
	defer s.lock()()
	if err := s.disown(key); err != nil {
		return err
	}
	if s.catalog.failed != nil && len(s.outdated) < maxOutdated {
		s.outdated[key] = true
		return nil
	}
	return s.catalog.exec("DELETE FROM records WHERE key = ?", key)
}

// removeOutdated does what RemoveRecord had to put off.
func (s *Store) removeOutdated() error {
	for key := range s.outdated {
		if err := s.catalog.exec("DELETE FROM records WHERE key = ? AND NOT own", key); err != nil {
			return err
		}
		delete(s.outdated, key)
	}
	return nil
}

// disown deletes the record with a key, if it is our own.
func (s *Store) disown(key string) error {
	var own bool
	if err := s.catalog.scan("SELECT own FROM records WHERE key = ?", []any{key}, &own); err != nil || !own {
		return err
	}
	return s.promise(entry{removeRecord, Record{Key: key}})
}

// Record returns the record with a key, or ErrNotHeld.
func (s *Store) Record(key string) (Record, error) {
	found, err := s.records("WHERE key = ?", key)
	if err != nil {
		return Record{}, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(found) == 0 || s.outdated[key] {
		return Record{}, ErrNotHeld
	}
	return found[0], nil
}

// RecordsOf returns the records that point to a file, our own first, up to 256.
func (s *Store) RecordsOf(id ID) ([]Record, error) {
	return s.records("WHERE file = ? ORDER BY own DESC LIMIT 256", id[:])
}

// EachRecord visits every record, in order of key. It holds no lock while it does.
func (s *Store) EachRecord(visit func(Record) (more bool)) error { return s.eachRecord("", visit) }

func (s *Store) eachRecord(condition string, visit func(Record) (more bool)) error {
	for after := ""; ; {
		page, err := s.records("WHERE "+condition+" key > ? ORDER BY key LIMIT 64", after)
		if err != nil || len(page) == 0 {
			return err
		}
		for _, r := range page {
			if !visit(r) {
				return nil
			}
		}
		after = page[len(page)-1].Key
	}
}

func (s *Store) records(rest string, args ...any) (found []Record, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	err = s.catalog.each("SELECT key, file, own, body FROM records "+rest, args, func(rows *sql.Rows) error {
		var r Record
		var file []byte
		err := rows.Scan(&r.Key, &file, &r.Own, &r.Body)
		copy(r.File[:], file)
		found = append(found, r)
		return err
	})
	return found, err
}
