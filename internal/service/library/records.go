package library

import (
	"errors"
	"sync"

	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/meshcache"
)

// records are the names that this router has on disk: its own, and other routers'
// beside copies of their files. An own record keeps its file pinned, so nothing that
// is done about another router's record may replace or delete one.
type records struct {
	store *meshcache.Store
	mu    sync.Mutex // held from the reading of a record until its change
}

// get returns the zero Record if there is none.
func (r *records) get(key string) (meshcache.Record, error) { return local.Record(r.store, key) }

// putOwn stores one of this router's records, and returns what undoes that.
func (r *records) putOwn(f File) (undo func() error, _ error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	before, err := r.get(f.key())
	if err != nil {
		return func() error { return nil }, err
	}
	undo = func() error {
		r.mu.Lock()
		defer r.mu.Unlock()
		if before.Own {
			return r.store.PutRecord(before)
		}
		return r.store.RemoveRecord(f.key())
	}
	return undo, r.store.PutRecord(meshcache.Record{Key: f.key(), File: f.ID, Own: true, Body: f.signed})
}

// keep stores a name beside the copy of its file, if there is one. Another router's
// record that is there already is replaced only if replace is set.
func (r *records) keep(f File, replace bool) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	stored, err := r.get(f.key())
	wanted := stored.Key == "" || replace
	if err != nil || stored.Own || !wanted {
		return err
	}
	err = r.store.PutRecord(meshcache.Record{Key: f.key(), File: f.ID, Body: f.signed})
	if errors.Is(err, meshcache.ErrNotHeld) || errors.Is(err, meshcache.ErrFull) {
		return nil // there is no copy, or the disk takes no writes, which it reports itself
	}
	return err
}

// forget deletes another router's record, unless it has been replaced since it was read.
func (r *records) forget(old meshcache.Record) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	stored, err := r.get(old.Key)
	if err != nil || stored.Own || stored.File != old.File {
		return err
	}
	return r.store.RemoveRecord(old.Key)
}
