package fetch

import (
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/core/admission"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A provider is a download's dealings with one holder.
type provider struct {
	route sublayer.Route // from it to us
	owed  []uint32       // the chunks that it has been asked for
	// failure is set once it has done something for which it is to be replaced.
	failure Outcome
	// introduced is set once a want has told its relays who the holders are.
	introduced bool

	heard     time.Time // any sign of life
	delivered time.Time // its latest chunk, or the want that ended a pause
	reminded  time.Time
	interval  time.Duration // between its chunks, smoothed
}

func (p *provider) id() sublayer.RouterID { return p.route[0] }

// neighbour is the router that transmits the last hop.
func (p *provider) neighbour() sublayer.RouterID { return p.route[len(p.route)-2] }

// lastHops is the part of the route that a chunk travelled, since a relay that has
// the chunk answers in the provider's stead.
func (p *provider) lastHops(hops int) sublayer.Route { return p.route[max(p.route.Hops()-hops, 0):] }

func (p *provider) owes(chunk uint32) bool { return slices.Contains(p.owed, chunk) }

// take adds a chunk to those that p owes, unless it owes enough for its pace.
func (p *provider) take(now time.Time, chunk uint32) bool {
	if len(p.owed) >= int(min(queueDelay/max(p.interval, 1)+1, maxOwed)) {
		return false
	}
	if len(p.owed) == 0 {
		p.heard, p.delivered = now, now
	}
	p.owed = append(p.owed, chunk)
	return true
}

// remind is true once in each StallAfter for which p delivers nothing.
func (p *provider) remind(now time.Time) bool {
	if now.Sub(p.delivered) < StallAfter || now.Sub(p.reminded) < StallAfter {
		return false
	}
	p.reminded = now
	return true
}

// providers chooses the one or two holders that a download asks, and replaces them.
type providers struct {
	mesh       Mesh
	candidates *candidates
	active     []*provider
	checkedOn  *routing.Map // the map on which their routes were last seen

	// root is the provider of the crowd whose tree is followed, or 0.
	root sublayer.RouterID
	// direct is how many more chunks are to be asked for without relying on others.
	direct int
	// none is set while no candidate can be reached.
	none bool
}

func (all *providers) find(match func(*provider) bool) *provider {
	if i := slices.IndexFunc(all.active, match); i >= 0 {
		return all.active[i]
	}
	return nil
}

// owing returns the provider that owes a chunk, or nil.
func (all *providers) owing(chunk uint32) *provider {
	return all.find(func(p *provider) bool { return p.owes(chunk) })
}

// through returns a provider whose route has a router on it, or nil.
func (all *providers) through(id sublayer.RouterID) *provider {
	return all.find(func(p *provider) bool { return slices.Contains(p.route, id) })
}

func (all *providers) leastBusy() *provider {
	return slices.MinFunc(all.active, func(a, b *provider) int { return len(a.owed) - len(b.owed) })
}

// settle forgets that a chunk is owed, and returns who owed it, or nil.
func (all *providers) settle(chunk uint32) *provider {
	p := all.owing(chunk)
	if p != nil {
		p.owed = slices.DeleteFunc(p.owed, func(c uint32) bool { return c == chunk })
	}
	return p
}

// delivered is settle for a valid chunk.
func (all *providers) delivered(now time.Time, chunk uint32) *provider {
	all.direct = max(all.direct-1, 0)
	all.candidates.forgetDenials()
	p := all.settle(chunk)
	if p != nil {
		all.candidates.forgive(p.id())
		p.interval += (now.Sub(p.delivered) - p.interval) / 4
		p.delivered = now
	}
	return p
}

// choose finds providers if there are none. It returns false if the keeper should
// be asked again first: when nobody can be reached, and before going back to a
// holder that has failed.
func (all *providers) choose(now time.Time, large bool) bool {
	if len(all.active) > 0 {
		return true
	}
	if all.root != 0 {
		if route := all.mesh.CrowdRoute(all.root); route.Hops() > 0 {
			all.active = []*provider{{route: route, heard: now}}
			return true
		}
		all.root = 0
	}
	// In a crowd, partial holders are many and near, and all lack the same chunk. So
	// once one has failed, the fallback goes before them.
	fallbackFirst := all.direct > 0 && len(all.otherHolders()) == 0
	routes := all.candidates.routes(all.mesh.Map(), fallbackFirst, large)
	all.none = routes == nil
	if all.none || !all.candidates.try(routes[0][0]) {
		return false
	}
	for _, route := range routes {
		all.active = append(all.active, &provider{route: route, heard: now})
	}
	return true
}

// dropFailed gives up the providers that have failed or lost their route. It returns
// the chunks that they owed.
func (all *providers) dropFailed(now time.Time, out *actions) (unpaid []uint32) {
	m := all.mesh.Map()
	all.active = slices.DeleteFunc(all.active, func(p *provider) bool {
		reason := all.fault(now, m, p)
		switch {
		case reason == "":
			return false
		case reason == Rerouted:
		case all.root != 0:
			// The fault may be anywhere in the crowd, so the provider gets another chance.
			all.root, all.direct = 0, directChunks
		default:
			all.candidates.failed(p.id())
			all.direct = directChunks
			if reason == Stalled {
				out.add(Rate{p.route, Stalled})
			}
		}
		unpaid = append(unpaid, p.owed...)
		out.add(Switch{p.route, reason})
		return true
	})
	all.checkedOn = m
	return unpaid
}

// fault returns why a provider should be given up, or "".
func (all *providers) fault(now time.Time, m *routing.Map, p *provider) Outcome {
	patience := StallAfter
	if all.root != 0 {
		patience = crowdStallAfter
	}
	switch owes := len(p.owed) > 0; {
	case owes && now.Sub(p.heard) >= patience:
		return Stalled
	case p.failure != "":
		return p.failure
	case owes && now.Sub(p.delivered) >= idleAfter && all.candidates.haveBetter(m, p.id()):
		return Idled
	case m != all.checkedOn && !all.usable(m, p.route):
		return Rerouted
	}
	return ""
}

// usable is false if a route is broken, or passes a distrusted router and need not.
func (all *providers) usable(m *routing.Map, route sublayer.Route) bool {
	if m.Throughput(route) == 0 {
		return false
	}
	doubtful := slices.ContainsFunc(route, func(id sublayer.RouterID) bool { return !all.mesh.Trusted(id) })
	return !doubtful || slices.Equal(route, m.Route(route[0], m.Self()))
}

// agreeWith reports whether root is the provider, or still could be.
func (all *providers) agreeWith(root sublayer.RouterID) bool {
	inAnotherCrowd := all.root != 0 && all.root != root
	asksAnother := len(all.active) > 0 && all.active[0].id() != root
	return !inAnotherCrowd && !asksAnother
}

// joinCrowd moves onto a crowd's tree. A download that is going direct stays off the
// tree, but can still feed the routers behind it.
func (all *providers) joinCrowd(root sublayer.RouterID) {
	if all.root != 0 || all.direct > 0 {
		return
	}
	all.root = root
	if route := all.mesh.CrowdRoute(root); route != nil && len(all.active) > 0 {
		all.active[0].route, all.active = route, all.active[:1]
	}
}

func (all *providers) allDeny() bool { return all.candidates.allDeny(all.mesh.Map()) }

func (all *providers) otherHolders() []sublayer.RouterID {
	self := all.mesh.Map().Self()
	return slices.DeleteFunc(admission.CompleteHolders(all.candidates.holders), func(id sublayer.RouterID) bool { return id == self })
}
