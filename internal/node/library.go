package node

import (
	"github.com/earshot-mesh/earshot/internal/config"
	"github.com/earshot-mesh/earshot/internal/directory"
	"github.com/earshot-mesh/earshot/internal/library"
	"github.com/earshot-mesh/earshot/meshcache"
)

func openStore(c config.Config, news *directory.News) (*meshcache.Store, error) {
	return meshcache.Open(c.DataDir, meshcache.Options{Size: c.CacheSize, PinQuota: c.PinQuota, Ranking: c.Ranking, Changed: news.Changed})
}

func (n *Node) wireLibrary() { n.Library = library.New(n.Store, n.Directory, n.Identity.Key) }

func (n *Node) wirePins() error { return nil }
