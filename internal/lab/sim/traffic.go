package sim

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/admission"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/transfer/baseline"
	"github.com/earshot-mesh/earshot/internal/core/transfer/fetch"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

// An outcome is what one request cost.
type outcome struct {
	served bool
	hops   int
	// rate is in frames a second, or 0 for a local hit.
	rate   float64
	uplink bool
}

// A traffic moves files across a mesh, and lets the routers that hear them keep copies.
type traffic struct {
	mesh      *mesh
	rng       *rand.Rand
	web, deaf bool

	transmissions float64 // of whole files
}

func (t *traffic) request(x *router, f *File) outcome {
	if x.view == nil {
		return outcome{}
	}
	x.meter.Request()
	if x.cache.has(f.ID) {
		x.hits = append(x.hits, directory.Hits{File: f.ID, Count: 1})
		if held := x.cache.find(f.ID); held != nil {
			x.admission.Hit(*held)
		}
		return outcome{served: true}
	}

	keeper := t.mesh.keeper(f.ID)
	t.mesh.call(x, keeper)
	info, known := keeper.ledger.Request(f.ID, x.ID, x.view, t.mesh.now)
	if t.web && !info.Web {
		if !known {
			info = keeper.ledger.Newcomer()
		}
		info.Web = true
		keeper.ledger.Succeed(content.ID{}, f.ID, t.mesh.now)
	}

	info.Size = f.Size
	first, holders := t.delegate(x, f, info)
	if x.cache.has(f.ID) {
		return first
	}
	info.Holders = holders
	out := t.download(x, f, info, nil)
	out.hops, out.uplink = out.hops+first.hops, out.uplink || first.uplink
	if first.rate > 0 {
		out.rate = min(out.rate, first.rate)
	}
	return out
}

// delegate lets the topk baseline have a winner fetch the file. It returns what that
// cost, and the holders that x is then to ask.
func (t *traffic) delegate(x *router, f *File, info directory.Info) (first outcome, _ []directory.Holder) {
	adopt := func(_ context.Context, id sublayer.RouterID, _ content.ID, _ directory.Info, _ sublayer.RouterID) bool {
		winner := t.mesh.byID[id]
		t.mesh.call(x, winner)
		if !winner.cache.has(f.ID) {
			first = t.adopt(winner, f, info)
		}
		return winner.cache.has(f.ID)
	}
	holders := baseline.TopK(x.policy, x.ID, t.mesh.ring.Winners, adopt)(context.Background(), f.ID, info, 0)
	return first, holders
}

// adopt has a router fetch a file, if its policy wants it.
func (t *traffic) adopt(r *router, f *File, info directory.Info) outcome {
	o := admission.OfferOf(f.ID, info, r.view)
	o.Adopting = true
	d := r.admission.Consider(o)
	if d.Class == 0 {
		return outcome{}
	}
	return t.download(r, f, info, &d)
}

// download moves a file to x, which follows a decision that it has made if there
// is one.
func (t *traffic) download(x *router, f *File, info directory.Info, decided *meshcache.Decision) outcome {
	route := t.route(x, f, info)
	if route == nil {
		return outcome{}
	}
	provider := t.mesh.byID[route[0]]
	out := outcome{served: true, hops: route.Hops(), rate: t.mesh.common.Throughput(route), uplink: !provider.cache.has(f.ID)}
	if c := provider.cache.find(f.ID); c != nil {
		c.Uploads++
	}
	for i := range route.Hops() {
		l, _ := t.mesh.common.Link(route[i], route[i+1])
		t.transmissions += 1 / l.Delivery
	}
	t.keep(f, t.hear(route, f, info, out.uplink, decided))
	return out
}

// route returns the way from the first router that has the file to x.
func (t *traffic) route(x *router, f *File, info directory.Info) sublayer.Route {
	holders := info.Holders
	if len(holders) == 0 && t.web && t.mesh.routers[gateway].view != nil {
		if x == t.mesh.routers[gateway] {
			return sublayer.Route{x.ID}
		}
		holders = []directory.Holder{{Router: t.mesh.routers[gateway].ID}}
	}
	routes := fetch.ChooseProviders(x.view, holders, nil, false)
	if routes == nil {
		return nil
	}
	for i, id := range slices.Backward(routes[0]) {
		if t.mesh.byID[id].cache.has(f.ID) {
			return routes[0][i:]
		}
	}
	return routes[0]
}

// A taker is a router that has decided to keep a file.
type taker struct {
	router   *router
	offer    meshcache.Offer
	decision meshcache.Decision
	// gaps is the part of the file that it must fetch from next door.
	gaps float64
}

// hear asks the policy of every router on and beside a route.
func (t *traffic) hear(route sublayer.Route, f *File, info directory.Info, fromWeb bool, decided *meshcache.Decision) (takers []taker) {
	chosen := t.plan(route, f, info)
	var counter, relay int
	consider := func(r *router, via meshcache.Via, gaps float64, adjust func(*meshcache.Offer)) (d meshcache.Decision) {
		onlyRelays := r.Profile.Capacity == 0 && via != meshcache.Requested
		if onlyRelays || r.cache.has(f.ID) {
			return d
		}
		o := admission.OfferOf(f.ID, info, r.view)
		o.Via, o.Route, o.Counter, o.Chosen = via, route, counter, slices.Contains(chosen, r.ID)
		if adjust != nil {
			adjust(&o)
		}
		if decided != nil && r.ID == route.Last() {
			d = *decided
		} else {
			d = r.admission.Consider(o)
		}
		if d.Class != 0 {
			takers = append(takers, taker{r, o, d, gaps})
		}
		return d
	}

	heard := map[sublayer.RouterID]bool{}
	for i, id := range route {
		switch r := t.mesh.byID[id]; {
		case i == 0 && fromWeb:
			consider(r, meshcache.Requested, 0, func(o *meshcache.Offer) { o.Origin, o.Route = true, nil })
		case i == route.Hops():
			if consider(r, meshcache.Requested, 0, nil).Promote {
				takers[relay].decision.Class = meshcache.Demand
			}
		case consider(r, meshcache.Relayed, 0, nil).Class != 0:
			counter, relay = counter+1, len(takers)-1
		}
		if i == route.Hops() || t.deaf {
			continue
		}
		for _, l := range t.mesh.common.Links(id) {
			if l.Channel != 0 || heard[l.To] || slices.Contains(route, l.To) {
				continue
			}
			heard[l.To] = true
			consider(t.mesh.byID[l.To], meshcache.Overheard, 1-l.Delivery, func(o *meshcache.Offer) {
				// Only the want says who else has the file.
				outOfRange := i == 0 && !t.hearsWant(l.To, route)
				if outOfRange || t.rng.Float64() >= l.Delivery {
					o.Holders, o.Web = route[:1], false
				}
			})
		}
	}
	return takers
}

// hearsWant reports whether a router is next to one that sends the want. The
// provider does not.
func (t *traffic) hearsWant(id sublayer.RouterID, route sublayer.Route) bool {
	return slices.ContainsFunc(route[1:], func(sender sublayer.RouterID) bool { _, ok := t.mesh.common.Link(sender, id); return ok })
}

// plan takes a request along the route, if the policy chooses at the provider.
func (t *traffic) plan(route sublayer.Route, f *File, info directory.Info) []sublayer.RouterID {
	provider := t.mesh.byID[route[0]]
	planner, ok := provider.policy.(meshcache.Planner)
	if !ok {
		return nil
	}
	var visits []float32
	for _, id := range route[1:] {
		visits = append(visits, t.mesh.byID[id].policy.(meshcache.Planner).Visit(f.ID))
	}
	o := admission.OfferOf(f.ID, info, provider.view)
	o.Route = route
	return planner.Plan(o, visits)
}

// keep auctions the takers' claims, and lets each admit its copy.
func (t *traffic) keep(f *File, takers []taker) {
	var bids []directory.Bid
	for _, k := range takers {
		if claim := k.decision.Claim; claim != nil {
			bids = append(bids, directory.Bid{Router: k.router.ID, Size: f.Size, Claim: *claim})
		}
	}
	if keeper := t.mesh.keeper(f.ID); bids != nil {
		for i, grant := range keeper.ledger.Grant(f.ID, bids, keeper.view, t.mesh.now) {
			t.mesh.byID[bids[i].Router].keepers.grant = grant
		}
	}
	for _, k := range takers {
		if k.router.take(k.offer, k.decision) {
			t.transmissions += k.gaps
			t.handOff(k.router, f.Size)
		}
	}
}

// handOff offers the mesh's last copy to each neighbour, if that is next to go.
func (t *traffic) handOff(r *router, size int64) {
	c, found := r.admission.Endangered(size)
	if !found {
		return
	}
	for _, l := range t.mesh.common.Links(r.ID) {
		neighbour := t.mesh.byID[l.To]
		t.mesh.call(r, neighbour)
		d := neighbour.admission.Survey(c.ID, c.Size).DecideHandOff(c.Worth)
		if neighbour.take(meshcache.Offer{File: c.ID, Size: c.Size, Via: meshcache.Requested}, d) {
			t.transmissions += 1 / l.Delivery
			return
		}
	}
}
