package meshcache

import (
	"errors"
	"fmt"

	"github.com/earshot-mesh/earshot/meshcache/internal/catalog"
	"github.com/earshot-mesh/earshot/meshcache/internal/journal"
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

// records keeps the records and the pins. Pins and own records go in the journal as
// well as the catalog. The others are only cached, since the mesh can give them back.
// Its caller holds the state lock, and the writing lock too to change anything.
type records struct {
	catalog  *catalog.Catalog
	journal  *journal.Journal
	outdated map[string]bool // keys of cached records that are as good as removed
}

func (r *records) get(key string) (Record, error) {
	row, found, err := r.catalog.Record(key)
	if err != nil {
		return Record{}, err
	}
	if !found || r.outdated[key] {
		return Record{}, ErrNotHeld
	}
	return Record(row), nil
}

func (r *records) of(id ID) ([]Record, error) { return recordsOf(r.catalog.RecordsOf(id)) }

func (r *records) after(key string) ([]Record, error) { return recordsOf(r.catalog.RecordsAfter(key)) }

func recordsOf(rows []catalog.Record, err error) (found []Record, _ error) {
	for _, row := range rows {
		found = append(found, Record(row))
	}
	return found, err
}

func (r *records) putOwn(record Record) error {
	return r.change(journal.Entry{Verb: journal.PutRecord, Key: record.Key, File: record.File, Body: record.Body})
}

func (r *records) putCached(record Record) error {
	if err := r.catalog.Err(); err != nil {
		return fmt.Errorf("%w: %w", ErrFull, err)
	}
	if err := r.removeOwn(record.Key); err != nil {
		return err
	}
	return r.catalog.PutRecord(catalog.Record(record))
}

func (r *records) remove(key string) error {
	if err := r.removeOwn(key); err != nil {
		return err
	}
	if r.catalog.Err() != nil && len(r.outdated) < maxOutdated {
		r.outdated[key] = true
		return nil
	}
	return r.catalog.DeleteCachedRecord(key)
}

// removeOwn deletes the record with a key, if it is our own.
func (r *records) removeOwn(key string) error {
	if own, err := r.catalog.IsOwn(key); err != nil || !own {
		return err
	}
	return r.change(journal.Entry{Verb: journal.RemoveRecord, Key: key})
}

// removeOutdated does what remove had to put off.
func (r *records) removeOutdated() error {
	for key := range r.outdated {
		if err := r.catalog.DeleteCachedRecord(key); err != nil {
			return err
		}
		delete(r.outdated, key)
	}
	return nil
}

func (r *records) pins() (map[string]ID, error) { return r.catalog.Pins() }

func (r *records) putPin(key string, id ID) error {
	return r.change(journal.Entry{Verb: journal.PutPin, Key: key, File: id})
}

func (r *records) removePin(key string) error {
	return r.change(journal.Entry{Verb: journal.RemovePin, Key: key})
}

// change applies e to the catalog, and has the next Sync write it to the journal.
func (r *records) change(e journal.Entry) error {
	if err := e.Validate(); err != nil {
		return err
	}
	if err := r.apply(e); err != nil {
		return err
	}
	r.journal.Add(e)
	return nil
}

func (r *records) apply(e journal.Entry) error {
	switch e.Verb {
	case journal.PutRecord:
		return r.catalog.PutRecord(catalog.Record{Key: e.Key, File: e.File, Own: true, Body: e.Body})
	case journal.RemoveRecord:
		return r.catalog.DeleteOwnRecord(e.Key)
	case journal.PutPin:
		return r.catalog.PutPin(e.Key, e.File)
	default:
		return r.catalog.DeletePin(e.Key)
	}
}

// A journalSource gives a journal what the catalog has, for it to be written anew.
// It takes the state lock only for each query, so readers do not wait for the writing.
type journalSource struct {
	locks   *locks
	catalog *catalog.Catalog
}

func (s journalSource) Size() int64 {
	s.locks.state.Lock()
	defer s.locks.state.Unlock()
	bytes, _ := s.catalog.ReasonBytes(journal.Overhead) // the catalog keeps the error, and fails the commit
	return bytes
}

func (s journalSource) Each(yield func(journal.Entry) (more bool)) error {
	s.locks.state.Lock()
	pins, err := s.catalog.Pins()
	s.locks.state.Unlock()
	for key, id := range pins {
		if !yield(journal.Entry{Verb: journal.PutPin, Key: key, File: id}) {
			return err
		}
	}
	keyOf := func(r catalog.Record) string { return r.Key }
	return errors.Join(err, eachPaged(s.locks, "", s.catalog.OwnRecordsAfter, keyOf, func(r catalog.Record) bool {
		return yield(journal.Entry{Verb: journal.PutRecord, Key: r.Key, File: r.File, Body: r.Body})
	}))
}
