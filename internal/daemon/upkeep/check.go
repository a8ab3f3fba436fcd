package upkeep

import (
	"context"
	"path/filepath"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/service/vault/store"
	"github.com/earshot-mesh/earshot/meshcache"
)

// Check reads and verifies all that the router stores. To repair, it also fetches from
// other routers what pinned copies have lost.
func (f *Folder) Check(ctx context.Context, repair bool) (api.Check, error) {
	r, err := f.store.Check(ctx, repair)
	if err == nil && repair {
		err = f.repairer.RepairFaults(ctx, r.Faults)
	}
	if err != nil {
		return api.Check{}, err
	}
	return withShares(ctx, f.dir, r)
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
