package node

import (
	"cmp"
	"errors"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/daemon/config"
	"github.com/earshot-mesh/earshot/internal/service/blocklist"
	"github.com/earshot-mesh/earshot/internal/service/library"
	"github.com/earshot-mesh/earshot/internal/service/torrent"
	"github.com/earshot-mesh/earshot/meshcache"
)

func openStore(c config.Config, news *directory.News) (*meshcache.Store, error) {
	return meshcache.Open(c.DataDir, meshcache.Options{Size: c.CacheSize, PinQuota: c.PinQuota, Ranking: c.Ranking, Changed: news.Changed})
}

// openBlocklist reads the blocklist. It lies beside the identity, so that it holds
// whichever stick is in.
func openBlocklist(c config.Config, log *slog.Logger) *blocklist.List {
	path := filepath.Join(cmp.Or(c.StateDir, c.DataDir), "blocks.json")
	list, err := blocklist.Open(path)
	if err != nil {
		// A router on a roof is hard to get to, so a damaged file must not stop the daemon.
		log.Error("running with no blocks", "error", errors.Join(err, os.Rename(path, path+".damaged")), "kept-as", path+".damaged")
	}
	return list
}

func (n *Node) wireLibrary() {
	n.Library = library.New(library.Config{
		Store: n.Store, Directory: n.Directory, Pins: n.Pins, Blocklist: n.Blocklist,
		Key: n.Identity.Key, TTR: n.config.NameTTR(), Log: n.log,
	})
	n.api.MountFiles(n.Library, n.Engine, n.Store)
	n.api.MountPins(n.Library.Pinner)
	n.api.MountBlocks(n.Library.Blocker)
	n.tasks = append(n.tasks, n.Library.Run)
}

func (n *Node) wireTorrents() {
	hasher := torrent.NewHasher(n.Store, n.endpoint)
	n.api.MountTorrents(n.Library.Resolver, torrent.NewMaker(n.Identity.ID, n.Directory, n.endpoint))
	n.tasks = append(n.tasks, hasher.Run)
}
