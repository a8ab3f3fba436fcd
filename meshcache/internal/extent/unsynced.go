package extent

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/durable"
)

// Unsynced is the extents that have been written, but are not yet durable. The
// zero value is empty.
type Unsynced struct {
	lastWrite map[string]uint64 // by path
	writes    uint64
}

// Add notes a write to an extent.
func (u *Unsynced) Add(path string) {
	if u.lastWrite == nil {
		u.lastWrite = map[string]uint64{}
	}
	u.writes++
	u.lastWrite[path] = u.writes
}

// Snapshot returns a copy, which can be synced while writing goes on.
func (u *Unsynced) Snapshot() *Unsynced { return &Unsynced{lastWrite: maps.Clone(u.lastWrite)} }

// Subtract forgets the extents of a snapshot that has been synced, but for those
// that were written again after it was taken.
func (u *Unsynced) Subtract(synced *Unsynced) {
	maps.DeleteFunc(u.lastWrite, func(path string, write uint64) bool { return synced.lastWrite[path] == write })
}

// Clear forgets all the extents.
func (u *Unsynced) Clear() { clear(u.lastWrite) }

// Sync makes the extents durable, and then the folders that name them. An extent
// that has been deleted meanwhile needs nothing.
func (u *Unsynced) Sync() error {
	paths, folders := slices.Sorted(maps.Keys(u.lastWrite)), map[string]bool{}
	for _, path := range paths {
		shard := filepath.Dir(path)
		folders[shard], folders[filepath.Dir(shard)] = true, true
	}
	for _, path := range slices.Concat(paths, slices.Sorted(maps.Keys(folders))) {
		if err := durable.Sync(path); err != nil && !errors.Is(err, os.ErrNotExist) {
			return err
		}
	}
	return nil
}
