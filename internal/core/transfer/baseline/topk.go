package baseline

import (
	"context"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A Delegate may have another router fetch a file, and returns the holders that a
// client's download is then to ask.
type Delegate func(ctx context.Context, id content.ID, info directory.Info, fallback sublayer.RouterID) []directory.Holder

// An Adopter asks a router to fetch and keep a file, and reports whether it will.
type Adopter func(ctx context.Context, router sublayer.RouterID, id content.ID, info directory.Info, fallback sublayer.RouterID) bool

// TopK returns the Delegate that a policy needs. Under a meshcache.Delegator, a file
// is served by the first of its winners on the ring that will keep it.
func TopK(policy meshcache.Policy, self sublayer.RouterID, winners func(position uint32, k int) []directory.Member, adopt Adopter) Delegate {
	delegator, ok := policy.(meshcache.Delegator)
	return func(ctx context.Context, id content.ID, info directory.Info, fallback sublayer.RouterID) []directory.Holder {
		if !ok {
			return info.Holders
		}
		for _, winner := range winners(id.Position(), delegator.Winners()) {
			if !adopt(ctx, winner.ID, id, info, fallback) {
				continue
			}
			if winner.ID == self {
				break // our own download has begun
			}
			return []directory.Holder{{Router: winner.ID}}
		}
		return info.Holders
	}
}
