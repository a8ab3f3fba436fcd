// Package local asks what this router holds. Holding nothing is an answer here, so
// every error that it returns is the disk's, and must not be read as "not held".
package local

import (
	"errors"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache"
)

// Copies is the part of a meshcache.Store that Copy needs.
type Copies interface {
	Get(content.ID) (meshcache.Copy, error)
}

// Records is the part of a meshcache.Store that Record needs.
type Records interface {
	Record(key string) (meshcache.Record, error)
}

// Copy returns this router's copy of a file. With none, it returns the zero Copy,
// which has no class and no chunks, and is not pinned.
func Copy(store Copies, id content.ID) (meshcache.Copy, error) { return zeroIfNotHeld(store.Get(id)) }

// Record returns the stored record with a key. With none, it returns the zero
// Record, whose Body is nil.
func Record(store Records, key string) (meshcache.Record, error) {
	return zeroIfNotHeld(store.Record(key))
}

func zeroIfNotHeld[T any](value T, err error) (T, error) {
	if errors.Is(err, meshcache.ErrNotHeld) {
		var zero T
		return zero, nil
	}
	return value, err
}
