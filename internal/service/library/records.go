package library

import (
	"errors"
	"sync"

	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/meshcache"
)

// records are the names that this router has on disk: its own, and other routers'
// beside copies of their files. An own record keeps its file pinned, so nothing that
// is done about another router's record may replace or delete one.
type records struct {
	store    *meshcache.Store
	outdated func(*directory.Record) bool
	mu       sync.Mutex // held from the reading of a record until its change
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
// record that is there already is replaced only if replace is set. Nor is a record
// otherwise stored once it is known to have changed, as it may during a download.
func (r *records) keep(f File, replace bool) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	stored, err := r.get(f.key())
	record, _ := f.signed.Decode() // a File is made from a record that decodes
	isNews := stored.Key == "" && !r.outdated(&record)
	wanted := isNews || replace
	if err != nil || stored.Own || !wanted {
		return err
	}
	err = r.store.PutRecord(meshcache.Record{Key: f.key(), File: f.ID, Body: f.signed})
	if errors.Is(err, meshcache.ErrNotHeld) || errors.Is(err, meshcache.ErrFull) {
		return nil // there is no copy, or the disk takes no writes, which it reports itself
	}
	return err
}

// supersede takes a stored record off the disk if f's replaces it. If both point at one
// file, f's takes its place. A name that is published here is left alone.
func (r *records) supersede(f File) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	stored, err := r.get(f.key())
	if err != nil {
		return err
	}
	latest, _ := f.signed.Decode() // a File is made from a record that decodes
	old, undecodable := directory.Signed(stored.Body).Decode()
	if undecodable != nil || !latest.Supersedes(&old) {
		return nil
	}
	hasNewOwner := old.Withdrawn && !latest.Signer.Equal(old.Signer)
	switch {
	case stored.Own && !hasNewOwner:
		return nil
	case !stored.Own && stored.File == f.ID:
		return r.store.PutRecord(meshcache.Record{Key: f.key(), File: f.ID, Body: f.signed})
	}
	return r.store.RemoveRecord(f.key())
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
