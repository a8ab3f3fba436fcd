package node

import (
	"cmp"
	"errors"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/earshot-mesh/earshot/internal/core/copies"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/daemon/config"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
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
	due := copies.NewDue()
	n.Library = library.New(library.Config{
		Store: n.Store, Directory: n.Directory, Pins: n.Pins, Blocklist: n.Blocklist,
		Key: n.Identity.Key, Copies: n.config.Copies, Published: due.Add, TTR: n.config.NameTTR(), Log: n.log,
	})
	n.api.MountFiles(n.Library, n.Engine, n.Store)
	n.api.MountPins(n.Library.Pinner)
	n.api.MountBlocks(n.Library.Blocker)
	n.tasks = append(n.tasks, n.Library.Run)
	n.wireCopies(due)
}

func (n *Node) wireCopies(due *copies.Due) {
	c := copies.Config{
		Store: n.Store, Pins: n.Pins, Names: n.Library.Resolver, Keepers: n.Directory, Due: due,
		Endpoint: n.endpoint, Caller: trust.NewCaller(n.endpoint, n.Router.Map, n.Trust), Map: n.Router.Map, Log: n.log,
	}
	pusher := copies.NewPusher(c)
	n.Directory.HandleChanges(pusher.OnChange)
	n.tasks = append(n.tasks, pusher.Run, copies.NewHost(c).Run)
}

func (n *Node) wireTorrents() {
	hasher := torrent.NewHasher(n.Store, n.endpoint)
	n.api.MountTorrents(n.Library.Resolver, torrent.NewMaker(n.Identity.ID, n.Directory, n.endpoint))
	n.tasks = append(n.tasks, hasher.Run)
}
