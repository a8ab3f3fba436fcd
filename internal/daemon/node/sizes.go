package node

import (
	"math"

	"github.com/earshot-mesh/earshot/board"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/daemon/config"
	"github.com/earshot-mesh/earshot/internal/daemon/site"
)

// sized returns c with the sizes that it leaves to the storage filled in.
func sized(c config.Config) (config.Config, error) {
	asked, storage := site.Sizes{Cache: c.CacheSize, Pins: c.PinQuota}, board.Locate(c.DataDir)
	c.VaultQuota = site.Shares(c.VaultQuota, storage)
	sizes := site.Size(asked, storage, 0)
	// If what the cache holds makes a difference, the Store is opened to find that out,
	// with no limits so that it evicts nothing.
	if sizes != site.Size(asked, storage, storage.Total) {
		c.CacheSize, c.PinQuota = math.MaxInt64, math.MaxInt64
		store, err := openStore(c, directory.NewNews())
		if err != nil {
			return c, err
		}
		u := store.Usage()
		if err := store.Close(); err != nil {
			return c, err
		}
		sizes = site.Size(asked, storage, u.Optional+u.Demand+u.Original+u.Pinned)
	}
	c.CacheSize, c.PinQuota = sizes.Cache, sizes.Pins
	return c, nil
}
