package pins

import (
	"errors"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache"
)

// Blocks is the part of a meshcache.Store that reads chunks.
type Blocks interface {
	Read(id content.ID, chunk uint32, buf []byte) (content.Block, error)
}

// FromWeb reports whether a copy is of a web response. Only a block's proof tells, so
// it reads one.
func FromWeb(store Blocks, c meshcache.Copy) (bool, error) {
	for chunk := range content.Chunks(c.Size) {
		if !c.Has(chunk) {
			continue
		}
		b, err := store.Read(c.ID, chunk, make([]byte, meshcache.BufferSize))
		if err == nil {
			return b.FromWeb(), nil
		}
		if !errors.Is(err, meshcache.ErrNotHeld) {
			return false, err
		}
	}
	return false, nil
}

// Uploaded reports whether a copy was published on this router. Its Via is not
// enough, since a gateway's copies from the web have the same.
func Uploaded(store Blocks, c meshcache.Copy) (bool, error) {
	if c.Via != meshcache.Published {
		return false, nil
	}
	web, err := FromWeb(store, c)
	return err == nil && !web, err
}
