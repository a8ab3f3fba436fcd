package transfer

import (
	"context"
	"errors"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache"
)

// Pin fetches what this router lacks of a file, and pins the copy. If it fails,
// what it got is left to the cache. The hint may be nil.
func (e *Engine) Pin(ctx context.Context, id content.ID, hint *Hint) (meshcache.Copy, error) {
	r, err := e.Open(ctx, id, hint)
	if err != nil {
		return meshcache.Copy{}, err
	}
	defer r.Close()
	before, _ := e.store.Get(id) // with no copy, it is not pinned
	fill, err := e.store.Fill(id, max(r.Size(), 1), meshcache.Requested, meshcache.Decision{Class: meshcache.Optional, Pinned: true})
	if err != nil {
		return meshcache.Copy{}, err
	}
	for chunk := uint32(0); err == nil && chunk < content.Chunks(r.Size()); chunk++ {
		var b content.Block
		if b, err = r.Block(chunk); err == nil {
			err = fill.Put(chunk, b)
		}
	}
	fill.Close()
	if err != nil {
		_ = e.store.Update(id, func(c *meshcache.Copy) { c.Pinned = before.Pinned })
		return meshcache.Copy{}, err
	}
	c, err := e.store.Get(id)
	return c, errors.Join(err, e.store.Sync())
}
