package meshcache

import (
	"fmt"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache/internal/extent"
)

// A Fill is a copy that is being written. It evicts only as chunks arrive, so a
// transfer that comes to nothing costs nothing.
type Fill struct {
	filler *filler
	shared *filling
	pins   bool // this user asked for a pinned copy
}

// A filling is what the Fills of one file share. The state lock guards all but id.
type filling struct {
	id       ID
	template Copy // what the first chunk will make
	outbids  float64
	expected int64 // bytes still to come, which other newcomers must leave free
	users    int
	pinners  int // those of the users that asked for a pinned copy
}

// Put stores a block that the caller has verified. It returns ErrFull if there
// is no room, if the disk is in trouble, or if the copy has been removed.
func (f *Fill) Put(chunk uint32, b Block) error { return f.filler.put(f.shared, chunk, b) }

// Close leaves the copy as it stands, whole or partial.
func (f *Fill) Close() { f.filler.release(f.shared, f.pins) }

// openFills are the fillings that still take chunks. Deleting one ends it for all its
// users. The state lock guards them.
type openFills map[ID]*filling

// expected is the room that they will yet take.
func (fills openFills) expected() (bytes int64) {
	for _, f := range fills {
		bytes += f.expected
	}
	return bytes
}

// pinning reports whether a file is being downloaded in order to be pinned.
func (fills openFills) pinning(id ID) bool { return fills[id] != nil && fills[id].template.Pinned }

// A filler starts Fills, and stores their chunks.
type filler struct {
	locks     *locks
	extents   extent.Tree
	budget    *budget
	inventory *inventory
	fills     openFills
	syncer    *syncer
}

func (w *filler) start(id ID, size int64, via Via, d Decision) (*Fill, error) {
	defer w.locks.both()()
	old, err := w.inventory.find(id)
	if err != nil {
		return nil, err
	}
	pins := d.Pinned && !old.Pinned
	if pins {
		if err := w.budget.checkQuota(max(size, old.Bytes)); err != nil {
			return nil, err
		}
	}
	promotes := pins || old.Class < d.Class
	if promotes && old.held() {
		c := old
		c.Class, c.Pinned = max(c.Class, d.Class), c.Pinned || d.Pinned
		if err := w.inventory.save(&old, &c); err != nil {
			return nil, err
		}
	}
	f := w.fills[id]
	if f == nil {
		f = &filling{id: id, template: Copy{ID: id, Size: content.UnknownSize, Via: via, Worth: d.Worth}}
		if !old.Pinned {
			f.expected = max(size-old.Bytes, 0)
		}
		w.fills[id] = f
	}
	f.template.Class, f.outbids = max(f.template.Class, d.Class, Optional), max(f.outbids, d.Outbids)
	if d.Pinned {
		f.template.Pinned, f.expected = true, 0
		f.pinners++
	}
	f.users++
	return &Fill{filler: w, shared: f, pins: d.Pinned}, nil
}

func (w *filler) release(f *filling, pins bool) {
	w.locks.state.Lock()
	defer w.locks.state.Unlock()
	if pins {
		// If it got no chunk, the other users must not make a pinned copy for it.
		f.pinners--
		f.template.Pinned = f.pinners > 0
	}
	f.users--
	if f.users == 0 && w.fills[f.id] == f {
		delete(w.fills, f.id)
	}
}

func (w *filler) put(f *filling, chunk uint32, b Block) error {
	w.locks.writing.Lock()
	defer w.locks.writing.Unlock()
	if err := w.syncer.prepareFor(f.id); err != nil {
		return fmt.Errorf("%w: %w", ErrFull, err)
	}
	old, c, err := w.makeRoom(f, chunk, b)
	if err != nil || c.Has(chunk) {
		return err
	}
	path, err := w.extents.Of(f.id).Write(chunk, b.Proof(), b.Data())
	if err != nil {
		return fmt.Errorf("%w: %w", ErrFull, w.syncer.writeFailed(err))
	}
	w.syncer.wrote(path)
	w.locks.state.Lock()
	defer w.locks.state.Unlock()
	f.expected = max(f.expected-c.charge(chunk), 0)
	c.add(chunk)
	return w.inventory.save(&old, &c)
}

// makeRoom evicts for a chunk. It returns the copy as it is in the catalog, and
// the copy to which the chunk is to be added.
func (w *filler) makeRoom(f *filling, chunk uint32, b Block) (old, c Copy, err error) {
	w.locks.state.Lock()
	defer w.locks.state.Unlock()
	if w.fills[f.id] != f {
		return old, c, ErrFull
	}
	if err := w.inventory.saveHits(); err != nil {
		return old, c, err
	}
	old, err = w.inventory.find(f.id)
	if err != nil || old.Has(chunk) {
		return old, old, err
	}
	c = old
	if !old.held() {
		c = f.template
	}
	if c.Size == content.UnknownSize {
		c.Size = b.FileSize(chunk)
	}
	if c.Pinned {
		return old, c, w.budget.checkQuota(c.charge(chunk))
	}
	enough := func() bool { return w.budget.room() >= c.charge(chunk) }
	return old, c, w.inventory.makeRoom(enough, func(victim *Copy) bool { return w.displaces(&c, f.outbids, victim) })
}

// displaces reports whether victim may go to make room for c. An original takes
// the place of any optional copy, and then of other originals, unless it could
// not fit even so. No network-demand copy goes without its keeper's consent.
func (w *filler) displaces(c *Copy, outbids float64, victim *Copy) bool {
	if u := w.budget.report(); c.Class == Original && c.Size <= u.Size-u.Demand {
		return victim.Class != Demand
	}
	return victim.Class == Optional && w.inventory.price(victim) <= outbids
}
