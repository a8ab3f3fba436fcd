package sim

import (
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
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

func (w *world) request(x *router, f *File) outcome {
	if x.view == nil {
		return outcome{}
	}
	x.meter.Request()
	if x.has(f.ID) {
		x.hits = append(x.hits, directory.Hits{File: f.ID, Count: 1})
		if watcher, ok := x.policy.(meshcache.HitWatcher); ok && x.copyOf(f.ID) != nil {
			x.copyOf(f.ID).Worth = watcher.Hit(*x.copyOf(f.ID))
		}
		return outcome{served: true}
	}

	keeper := w.keeper(f.ID)
	w.call(x, keeper)
	info, known := keeper.ledger.Request(f.ID, x.ID, x.view, w.now)
	if w.Web && !info.Web {
		if !known {
			info = keeper.ledger.Newcomer()
		}
		info.Web = true
		keeper.ledger.Succeed(content.ID{}, f.ID, w.now)
	}

	var first outcome
	if delegator, ok := x.policy.(meshcache.Delegator); ok {
		for _, member := range w.ring.Winners(f.ID.Position(), delegator.Winners()) {
			winner := w.byID[member.ID]
			w.call(x, winner)
			if !winner.has(f.ID) {
				first = w.adopt(winner, f, info)
			}
			if winner.has(f.ID) {
				info.Holders = []directory.Holder{{Router: winner.ID}}
				break
			}
		}
		if x.has(f.ID) {
			return first
		}
	}
	out := w.download(x, f, info, nil)
	out.hops, out.uplink = out.hops+first.hops, out.uplink || first.uplink
	if first.rate > 0 {
		out.rate = min(out.rate, first.rate)
	}
	return out
}

func offerOf(r *router, f *File, info directory.Info) meshcache.Offer {
	return meshcache.Offer{
		File: f.ID, Size: f.Size, Via: meshcache.Requested, Map: r.view,
		Popularity: float64(info.Popularity), Deficit: info.Deficit, Holders: transfer.Complete(info.Holders), Web: info.Web,
	}
}

// adopt has a router fetch a file, if its policy wants it.
func (w *world) adopt(r *router, f *File, info directory.Info) outcome {
	o := offerOf(r, f, info)
	o.Adopting = true
	d := r.policy.Decide(o, r.shelf(f.Size))
	if d.Class == 0 {
		return outcome{}
	}
	return w.download(r, f, info, &d)
}

// download moves a file to x, which follows a decision that it has made if there
// is one.
func (w *world) download(x *router, f *File, info directory.Info, decided *meshcache.Decision) outcome {
	route := w.route(x, f, info)
	if route == nil {
		return outcome{}
	}
	provider := w.byID[route[0]]
	out := outcome{served: true, hops: route.Hops(), rate: w.common.Throughput(route), uplink: !provider.has(f.ID)}
	if c := provider.copyOf(f.ID); c != nil {
		c.Uploads++
	}
	for i := range route.Hops() {
		l, _ := w.common.Link(route[i], route[i+1])
		w.result.transmissions += 1 / l.Delivery
	}
	w.keep(f, w.hear(route, f, info, out.uplink, decided))
	return out
}

// route returns the way from the first router that has the file to x.
func (w *world) route(x *router, f *File, info directory.Info) sublayer.Route {
	holders := info.Holders
	if len(holders) == 0 && w.Web && w.routers[gateway].view != nil {
		if x == w.routers[gateway] {
			return sublayer.Route{x.ID}
		}
		holders = []directory.Holder{{Router: w.routers[gateway].ID}}
	}
	routes := transfer.ChooseProviders(x.view, holders, nil, false)
	if routes == nil {
		return nil
	}
	for i, id := range slices.Backward(routes[0]) {
		if w.byID[id].has(f.ID) {
			return routes[0][i:]
		}
	}
	return routes[0]
}
