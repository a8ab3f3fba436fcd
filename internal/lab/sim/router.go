package sim

import (
	"context"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/admission"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/saving"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
)

// A router is a daemon's state, less its sockets.
type router struct {
	routing.Advert
	view   *routing.Map // nil while it is down or cut off
	backAt time.Time    // if it is down
	cache  *cache

	// The rest is lost in a restart.
	policy    meshcache.Policy
	admission *admission.Controller
	keepers   *keepers
	ledger    *directory.Ledger
	meter     saving.Meter
	hits      []directory.Hits
}

// take carries out a decision, and reports whether the file is then held.
func (r *router) take(o meshcache.Offer, d meshcache.Decision) bool {
	d, admitted := r.admission.Admit(context.Background(), o, d)
	return admitted && r.cache.fill(o, d)
}

// keepers takes a router's admission to the keepers' ledgers, as directory.Client does.
type keepers struct {
	mesh *mesh
	self *router
	// grant answers the next Claim. Claims to one file are auctioned together, so it
	// has been decided before any of them is made.
	grant *directory.Grant
}

func (k *keepers) call(id content.ID) *router {
	keeper := k.mesh.keeper(id)
	k.mesh.call(k.self, keeper)
	return keeper
}

func (k *keepers) Claim(_ context.Context, id content.ID, _ int64, _ meshcache.Claim) (*directory.Grant, error) {
	k.call(id)
	return k.grant, nil
}

func (k *keepers) Outbid(_ context.Context, id content.ID, bid float64) (bool, *directory.Advice) {
	keeper := k.call(id)
	refusal := keeper.ledger.Outbid(id, k.self.ID, bid, keeper.view, k.mesh.now)
	return refusal == nil, refusal
}

func (k *keepers) MayEvict(_ context.Context, id content.ID) bool {
	keeper := k.call(id)
	return keeper.ledger.Evict(id, k.self.ID, keeper.view, k.mesh.now)
}

// Evicted has no report to hold back: the cache has sent it already.
func (*keepers) Evicted(content.ID) {}
