package sim

import (
	"slices"

	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A taker is a router that has decided to keep a file.
type taker struct {
	*router
	offer    meshcache.Offer
	decision meshcache.Decision
	// gaps is the part of the file that it must fetch from next door.
	gaps float64
}

// hear asks the policy of every router on and beside a route.
func (w *world) hear(route sublayer.Route, f *File, info directory.Info, fromWeb bool, decided *meshcache.Decision) (takers []taker) {
	chosen := w.plan(route, f, info)
	var counter, relay int
	consider := func(r *router, via meshcache.Via, gaps float64, adjust func(*meshcache.Offer)) (d meshcache.Decision) {
		if r.has(f.ID) || r.Profile.Capacity == 0 && via != meshcache.Requested {
			return d
		}
		o := offerOf(r, f, info)
		o.Via, o.Route, o.Counter, o.Chosen = via, route, counter, slices.Contains(chosen, r.ID)
		if adjust != nil {
			adjust(&o)
		}
		if decided != nil && r.ID == route.Last() {
			d = *decided
		} else {
			d = r.policy.Decide(o, r.shelf(f.Size))
		}
		if d.Class != 0 {
			takers = append(takers, taker{r, o, d, gaps})
		}
		return d
	}

	heard := map[sublayer.RouterID]bool{}
	for i, id := range route {
		switch r := w.byID[id]; {
		case i == 0 && fromWeb:
			consider(r, meshcache.Requested, 0, func(o *meshcache.Offer) { o.Origin, o.Route = true, nil })
		case i == route.Hops():
			if consider(r, meshcache.Requested, 0, nil).Promote {
				takers[relay].decision.Class = meshcache.Demand
			}
		case consider(r, meshcache.Relayed, 0, nil).Class != 0:
			counter, relay = counter+1, len(takers)-1
		}
		if i == route.Hops() || w.Deaf {
			continue
		}
		for _, l := range w.common.Links(id) {
			if l.Channel != 0 || heard[l.To] || slices.Contains(route, l.To) {
				continue
			}
			heard[l.To] = true
			consider(w.byID[l.To], meshcache.Overheard, 1-l.Delivery, func(o *meshcache.Offer) {
				// Only the want says who else has the file.
				if i == 0 && !w.hearsWant(l.To, route) || w.rng.Float64() >= l.Delivery {
					o.Holders, o.Web = route[:1], false
				}
			})
		}
	}
	return takers
}

// hearsWant reports whether a router is next to one that sends the want. The
// provider does not.
func (w *world) hearsWant(id sublayer.RouterID, route sublayer.Route) bool {
	return slices.ContainsFunc(route[1:], func(sender sublayer.RouterID) bool { _, ok := w.common.Link(sender, id); return ok })
}

// plan takes a request along the route, if the policy chooses at the provider.
func (w *world) plan(route sublayer.Route, f *File, info directory.Info) []sublayer.RouterID {
	provider := w.byID[route[0]]
	planner, ok := provider.policy.(meshcache.Planner)
	if !ok {
		return nil
	}
	var visits []float32
	for _, id := range route[1:] {
		visits = append(visits, w.byID[id].policy.(meshcache.Planner).Visit(f.ID))
	}
	o := offerOf(provider, f, info)
	o.Route = route
	return planner.Plan(o, visits)
}

// keep takes the claims to the keeper, and carries out what is left.
func (w *world) keep(f *File, takers []taker) {
	keeper := w.keeper(f.ID)
	var bids []directory.Bid
	for _, t := range takers {
		if c := t.decision.Claim; c != nil {
			w.call(t.router, keeper)
			bids = append(bids, directory.Bid{Router: t.ID, Size: f.Size, Claim: *c})
		}
	}
	var grants []*directory.Grant
	if bids != nil {
		grants = keeper.ledger.Grant(f.ID, bids, keeper.view, w.now)
	}
	for _, t := range takers {
		d := t.decision
		if d.Claim != nil {
			grant := grants[0]
			if grants = grants[1:]; grant == nil {
				continue
			}
			d = d.Granted(float64(grant.Worth), grant.Demand)
		}
		if d.Clear(func(c meshcache.Copy) bool { return w.askToEvict(t.router, c, d.Bid) }) && w.store(t.router, &t.offer, d) {
			w.result.transmissions += t.gaps
			w.handOff(t.router, f.Size)
		}
	}
}

func (w *world) askToEvict(r *router, c meshcache.Copy, bid float64) bool {
	if keeper := w.keeper(c.ID); c.Class == meshcache.Demand {
		w.call(r, keeper)
		if bid == 0 && !keeper.ledger.Evict(c.ID, r.ID, keeper.view, w.now) {
			return false
		}
		if bid > 0 {
			if refusal := keeper.ledger.Outbid(c.ID, r.ID, bid, keeper.view, w.now); refusal != nil {
				r.advised(*refusal)
				return false
			}
		}
	}
	w.evict(r, c.ID)
	return true
}

// handOff gives a neighbour with room the mesh's last copy, if that is next to go.
func (w *world) handOff(r *router, size int64) {
	c, endangered := transfer.Endangered(r.shelf(size), r.last)
	if !endangered {
		return
	}
	delete(r.last, c.ID)
	for _, l := range w.common.Links(r.ID) {
		neighbour := w.byID[l.To]
		if w.call(r, neighbour); !neighbour.has(c.ID) && neighbour.free() >= c.Size {
			w.store(neighbour, &meshcache.Offer{File: c.ID, Size: c.Size, Via: meshcache.Requested}, meshcache.Decision{Class: meshcache.Optional, Worth: c.Worth})
			w.result.transmissions += 1 / l.Delivery
			return
		}
	}
}
