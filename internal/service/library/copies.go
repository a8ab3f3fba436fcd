package library

import (
	"context"
	"slices"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/copies"
	"github.com/earshot-mesh/earshot/internal/core/directory"
)

// countAtOnce is how many files' holders are in memory at a time.
const countAtOnce = 2048

// ListAndCount is List, and also asks the keepers which files have too few copies.
func (rs *Resolver) ListAndCount(ctx context.Context, prefix, after string) api.Files {
	list := rs.List(ctx, prefix, after)
	if list.Cause != "" {
		return list // counts from a directory in that state would be false alarms
	}
	m, _ := rs.keepers.Overlay()
	for files := range slices.Chunk(list.Files, countAtOnce) {
		var ids []content.ID
		for _, f := range files {
			if f.Copies != 0 {
				ids = append(ids, f.ID)
			}
		}
		pinners := rs.keepers.Pinners(ctx, ids)
		for i, f := range files {
			routers, known := pinners[f.ID]
			if wanted := copies.Wanted(f.Copies, m); known && len(routers) < wanted {
				files[i].TooFew = &api.Shortage{Held: len(routers), Wanted: wanted}
			}
		}
	}
	return list
}

// Standing returns the record that stands for a name's key, which is nil if there is none.
// It fails if the record points at a file, and that or the name is blocked.
func (rs *Resolver) Standing(ctx context.Context, key string) (directory.Signed, error) {
	r, s, err := rs.latest(ctx, key)
	if err == nil && !r.Withdrawn {
		err = rs.checkNotBlocked(key, r.File)
	}
	return s, err
}
