package node

import (
	"context"
	"path/filepath"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/service/vault/store"
	"github.com/earshot-mesh/earshot/meshcache"
)

// wireCheck also clears up what must be before any request comes.
func (n *Node) wireCheck() {
	for _, what := range n.Identity.Mended {
		n.log.Warn(what)
	}
	if count, err := n.Store.UnpinUnclaimed(); err != nil {
		n.log.Debug("cannot unpin the files that have no name", "error", err)
	} else if count > 0 {
		n.log.Info("left to the cache the uploads and pins that a crash cut off", "files", count)
	}
	n.api.MountCheck(n.check)
}

func (n *Node) check(ctx context.Context, repair bool) (api.Check, error) {
	r, err := n.Store.Check(ctx, repair)
	if err != nil {
		return api.Check{}, err
	}
	for i, f := range r.Faults {
		if c, _ := n.Store.Get(f.File); repair && c.Pinned {
			if err := n.heal(ctx, c); err != nil {
				r.Faults[i].Problem += ", and " + err.Error()
			}
			c, _ = n.Store.Get(f.File)
			r.Faults[i].Mended = c.Complete && n.Store.Sync() == nil
		}
	}
	return withShares(ctx, n.config.DataDir, r)
}

// CheckFolder checks a data folder on which no daemon runs.
func CheckFolder(ctx context.Context, dir string, repair bool) (api.Check, error) {
	r, err := meshcache.CheckFolder(ctx, dir, repair)
	if err != nil {
		return api.Check{}, err
	}
	return withShares(ctx, dir, r)
}

func withShares(ctx context.Context, dir string, r meshcache.Report) (api.Check, error) {
	shares, damaged, err := store.Check(ctx, filepath.Join(dir, "vault"))
	for _, name := range damaged {
		r.Faults = append(r.Faults, meshcache.Fault{Problem: "the share " + name + " is damaged; the vault rebuilds it at its next scrub"})
	}
	return api.Check{Report: r, Shares: shares}, err
}
