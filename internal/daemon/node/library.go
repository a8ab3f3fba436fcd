package node

import (
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/daemon/config"
	"github.com/earshot-mesh/earshot/internal/service/library"
	"github.com/earshot-mesh/earshot/internal/service/torrent"
	"github.com/earshot-mesh/earshot/meshcache"
)

func openStore(c config.Config, news *directory.News) (*meshcache.Store, error) {
	return meshcache.Open(c.DataDir, meshcache.Options{Size: c.CacheSize, PinQuota: c.PinQuota, Ranking: c.Ranking, Changed: news.Changed})
}

func (n *Node) wireLibrary() {
	n.Library = library.New(library.Config{
		Store: n.Store, Directory: n.Directory, Engine: n.Engine, Key: n.Identity.Key, TTR: n.config.NameTTR(), Log: n.log,
	})
}

// wirePins adds what is built on the library: pins, and torrents.
func (n *Node) wirePins() error {
	torrents := torrent.New(n.Store, n.Directory, n.endpoint)
	n.api.MountPins()
	n.api.MountTorrents(torrents)
	n.tasks = append(n.tasks, n.Library.Run, torrents.Run)
	return n.Library.LoadPins()
}
