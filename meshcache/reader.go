package meshcache

import (
	"cmp"
	"errors"
	"syscall"

	"github.com/earshot-mesh/earshot/meshcache/internal/extent"
)

// A reader reads chunks. One that is there and whole costs it no look at the
// catalog, and neither of the Store's locks.
type reader struct {
	locks     *locks
	folder    *folder
	extents   extent.Tree
	inventory *inventory
	removed   *removals
}

func (r *reader) read(id ID, chunk uint32, buf []byte) (Block, error) {
	if r.removed.has(id) {
		return nil, ErrNotHeld
	}
	set := r.extents.Of(id)
	b, err := set.Read(chunk, buf)
	if !errors.Is(err, extent.ErrDamaged) {
		return b, err
	}
	if listed, err := r.listed(id, chunk); !listed {
		return nil, cmp.Or(err, ErrNotHeld)
	}
	r.locks.writing.Lock()
	defer r.locks.writing.Unlock()
	// The first reading may have met the chunk half written.
	b, err = set.Read(chunk, buf)
	if !errors.Is(err, extent.ErrDamaged) {
		return b, err
	}
	return nil, cmp.Or(r.strike(id, chunk), ErrNotHeld)
}

// listed reports whether the catalog says that a chunk is held.
func (r *reader) listed(id ID, chunk uint32) (bool, error) {
	r.locks.state.Lock()
	defer r.locks.state.Unlock()
	c, err := r.inventory.find(id)
	return c.Has(chunk), err
}

// strike takes a damaged chunk from its copy. The caller holds the writing lock.
func (r *reader) strike(id ID, chunk uint32) error {
	if err := r.folder.present(); err != nil {
		return err // the chunk may come back with its disk
	}
	return r.locks.withState(func() error { return r.inventory.strike(id, chunk) })
}

// verify reports whether a chunk of a copy fails its proof, and if so may strike it.
func (r *reader) verify(id ID, chunk uint32, buf []byte, strike bool) (damaged bool, _ error) {
	set := r.extents.Of(id)
	if _, err := set.Verify(id, chunk, buf); err == nil {
		return false, nil
	}
	// Look again, now that nobody can be writing or evicting it.
	r.locks.writing.Lock()
	defer r.locks.writing.Unlock()
	if listed, err := r.listed(id, chunk); !listed {
		return false, err
	}
	_, err := set.Verify(id, chunk, buf)
	badSector := errors.Is(err, syscall.EIO)
	if !errors.Is(err, extent.ErrDamaged) && !badSector {
		return false, err
	}
	if !strike {
		return true, nil
	}
	// Wipe the slot, since read goes by the checksum alone, which may still hold.
	_, _ = set.Write(chunk, nil, nil) // if this fails, so will reading
	return true, r.strike(id, chunk)
}
