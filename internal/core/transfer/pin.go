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
	before, _ := e.Store.Get(id) // with no copy, it is not pinned
	fill, err := e.Store.Fill(id, sizeToKeep(r.size), meshcache.Requested, meshcache.Decision{Class: meshcache.Optional, Pinned: true})
	if err != nil {
		return meshcache.Copy{}, err
	}
	for chunk := uint32(0); err == nil && chunk < content.Chunks(r.size); chunk++ {
		var b content.Block
		if b, err = r.block(chunk); err == nil {
			r.size, err = b.FileSize(chunk), fill.Put(chunk, b)
		}
	}
	fill.Close()
	if err != nil {
		e.update(id, func(c *meshcache.Copy) { c.Pinned = before.Pinned })
		return meshcache.Copy{}, err
	}
	c, err := e.Store.Get(id)
	return c, errors.Join(err, e.Store.Sync())
}
