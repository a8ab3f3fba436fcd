package pins

import (
	"context"
	"errors"
	"fmt"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/meshcache"
)

// A Hold keeps a file pinned while a lasting reason is being added or taken away. It
// must be ended, by Release or ReleaseAndDelete.
type Hold struct {
	// Size is the file's, if the Hold came from Fetch.
	Size int64

	pins       *Pins
	id         content.ID
	publishing bool
}

func (p *Pins) hold(id content.ID, publishing bool) *Hold {
	p.mu.Lock()
	defer p.mu.Unlock()
	h := &Hold{pins: p, id: id, publishing: publishing}
	p.holds[h] = true
	return h
}

// HoldPublished keeps a file as it is while the caller stores or replaces an own
// record of it. Meanwhile the file counts as published.
func (p *Pins) HoldPublished(id content.ID) *Hold { return p.hold(id, true) }

// HoldUpload is HoldPublished for a file that Store.Publish has just taken in.
func (p *Pins) HoldUpload(id content.ID) (*Hold, error) {
	h := p.HoldPublished(id)
	// Before the Hold began, the end of another reason could have let the same bytes go.
	err := p.store.Update(id, func(c *meshcache.Copy) { c.Class, c.Pinned = meshcache.Original, true })
	if err != nil {
		err = fmt.Errorf("the file was removed as it came in, so publish it again: %w", err)
		return nil, errors.Join(err, h.Release())
	}
	return h, nil
}

// Fetch gets what this router lacks of a file, and returns a Hold on the whole copy.
// If it fails, what it got is left to the cache. The hint may be nil.
func (p *Pins) Fetch(ctx context.Context, id content.ID, hint *transfer.Hint) (*Hold, error) {
	// The Hold comes first, so that a copy that is here does not go while it is opened.
	h := p.hold(id, false)
	size, err := p.fetch(ctx, id, hint)
	if err != nil {
		return nil, errors.Join(err, h.Release())
	}
	h.Size = size
	return h, nil
}

func (p *Pins) fetch(ctx context.Context, id content.ID, hint *transfer.Hint) (size int64, _ error) {
	r, err := p.files.Open(ctx, id, hint)
	if err != nil {
		return 0, err
	}
	defer r.Close()
	err = p.fill(id, r)
	return r.Size(), err
}

// fill writes all of a file to a pinned copy.
func (p *Pins) fill(id content.ID, r *transfer.Reader) error {
	size := r.Size()
	if size <= 0 {
		size = content.ChunkSize // the quota is checked again as each chunk comes
	}
	fill, err := p.store.Fill(id, size, meshcache.Requested, meshcache.Decision{Class: meshcache.Optional, Pinned: true})
	if err != nil {
		return err
	}
	defer fill.Close()
	for chunk := uint32(0); chunk < content.Chunks(r.Size()); chunk++ { //nolint:intrange // a stream's size comes with its last block
		b, err := r.Block(chunk)
		if err != nil {
			return err
		}
		if err := fill.Put(chunk, b); err != nil {
			return err
		}
	}
	// The chunks must be durable before a reason refers to them.
	return p.store.Sync()
}

// Pin durably pins a name's or an id's key at the file, in place of any other file.
func (h *Hold) Pin(key string) error { return h.pins.pinKey(key, h.id, false) }

// Move is Pin for a key that is pinned already. If that pin has been taken off in the
// meantime, it returns ErrNotPinned.
func (h *Hold) Move(key string) error { return h.pins.pinKey(key, h.id, true) }

// PinURL durably pins a URL at the file, in place of any other file. The key is the
// URL's, and signed is the record of the response.
func (h *Hold) PinURL(key string, signed []byte) error {
	return h.pins.pinURL(meshcache.Record{Key: key, File: h.id, Own: true, Body: signed})
}

// Release ends the Hold, and leaves the copy to the cache if it has no other reason.
func (h *Hold) Release() error { return h.pins.endHold(h, false) }

// ReleaseAndDelete ends the Hold, and deletes the copy if it has no other reason.
func (h *Hold) ReleaseAndDelete() error { return h.pins.endHold(h, true) }

func (p *Pins) pinKey(key string, id content.ID, onlyIfPinned bool) error {
	return p.durably(func() error {
		old, pinned := p.notes.get(key)
		if onlyIfPinned && !pinned {
			return ErrNotPinned
		}
		return p.moveReason(old, id, func() error { return p.notes.put(key, id) })
	})
}

func (p *Pins) pinURL(r meshcache.Record) error {
	return p.durably(func() error {
		stored, err := local.Record(p.store, r.Key)
		if err != nil {
			return err
		}
		var old content.ID
		if stored.Own {
			old = stored.File
		}
		return p.moveReason(old, r.File, func() error { return p.store.PutRecord(r) })
	})
}

// moveReason moves a reason from an old file to a held one. The caller holds the lock.
func (p *Pins) moveReason(old, id content.ID, putReason func() error) error {
	// Discard deletes a copy in spite of a Hold, and no reason may point at nothing.
	if err := p.store.Update(id, func(c *meshcache.Copy) { c.Pinned = true }); err != nil {
		return err
	}
	if err := putReason(); err != nil {
		return err
	}
	return p.settle(old)
}

func (p *Pins) endHold(h *Hold, deleteCopy bool) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.holds, h)
	if deleteCopy {
		return p.ifFree(h.id, p.store.Remove)
	}
	return p.settle(h.id)
}
