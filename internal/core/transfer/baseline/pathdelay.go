// Package baseline has the messages that two published schemes need, beyond their
// policies in meshcache. They are kept to be measured against. Under any other policy
// nothing here does anything.
package baseline

import (
	"slices"
	"sync"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/lru"
	"github.com/earshot-mesh/earshot/internal/core/admission"
	"github.com/earshot-mesh/earshot/internal/core/transfer/wire"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// maxChosen is the most transfers for which a router remembers having been chosen.
const maxChosen = 256

// Hooks see the wants of a transfer, at each router on their way.
type Hooks interface {
	// Asking is called at the downloader, with its first want to a provider.
	Asking(*wire.Message)
	// Relaying is called at a relay, with a want that it passes on along a route.
	Relaying(*wire.Message, sublayer.Route)
	// Answering is called at the provider, before it sends chunks along a route.
	Answering(*wire.Message, sublayer.Route)
	// Placed is called at every router on the route of a wire.Place.
	Placed(*wire.Message, sublayer.Route)
}

// PathDelay returns the hooks that a policy needs, and the policy to use with them.
//
// Under a meshcache.Planner, a want gathers each router's count of requests on its way
// out. The provider then chooses the caches, and tells them ahead of the first segment.
func PathDelay(policy meshcache.Policy, meshMap func() *routing.Map, send wire.Sender) (meshcache.Policy, Hooks) {
	planner, ok := policy.(meshcache.Planner)
	if !ok {
		return policy, noHooks{}
	}
	p := &pathDelay{meshMap: meshMap, send: send, policy: policy, planner: planner, chosen: lru.New[transferID, bool](maxChosen)}
	return p, p
}

type noHooks struct{}

func (noHooks) Asking(*wire.Message)                    {}
func (noHooks) Relaying(*wire.Message, sublayer.Route)  {}
func (noHooks) Answering(*wire.Message, sublayer.Route) {}
func (noHooks) Placed(*wire.Message, sublayer.Route)    {}

type transferID struct {
	file content.ID
	to   sublayer.RouterID
}

// pathDelay wraps the policy, which must be called by one goroutine at a time, and
// tells it when this router has been chosen.
type pathDelay struct {
	meshMap func() *routing.Map
	send    wire.Sender
	chosen  *lru.Map[transferID, bool]

	mu      sync.Mutex
	policy  meshcache.Policy
	planner meshcache.Planner
}

func (p *pathDelay) Asking(m *wire.Message) { p.addVisit(m, p.meshMap().Self()) }

func (p *pathDelay) Relaying(m *wire.Message, route sublayer.Route) {
	if len(m.Visits) > 0 {
		p.addVisit(m, route[0])
	}
}

func (p *pathDelay) addVisit(m *wire.Message, downloader sublayer.RouterID) {
	p.chosen.Delete(transferID{m.File, downloader}) // a new plan is being made
	p.mu.Lock()
	defer p.mu.Unlock()
	m.Visits = append(m.Visits, p.planner.Visit(m.File))
}

func (p *pathDelay) Answering(m *wire.Message, route sublayer.Route) {
	if len(m.Visits) == 0 {
		return
	}
	o, visits := admission.OfferOf(m.File, m.Info(), p.meshMap()), slices.Clone(m.Visits)
	o.Route = route
	slices.Reverse(visits)
	p.mu.Lock()
	chosen := p.planner.Plan(o, visits)
	p.mu.Unlock()
	if len(chosen) > 0 {
		p.send(route, &wire.Message{Verb: wire.Place, File: m.File, Chosen: chosen})
	}
}

func (p *pathDelay) Placed(m *wire.Message, route sublayer.Route) {
	p.chosen.Put(transferID{m.File, route.Last()}, slices.Contains(m.Chosen, p.meshMap().Self()), 1)
}

func (p *pathDelay) Decide(o meshcache.Offer, s meshcache.Shelf) meshcache.Decision {
	if o.Route != nil {
		id := transferID{o.File, o.Route.Last()}
		o.Chosen, _ = p.chosen.Get(id)
		p.chosen.Delete(id)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.policy.Decide(o, s)
}

func (p *pathDelay) Worth(c meshcache.Copy, s meshcache.Standing) float64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.policy.Worth(c, s)
}

func (p *pathDelay) Hit(c meshcache.Copy) float64 {
	watcher, ok := p.policy.(meshcache.HitWatcher)
	if !ok {
		return c.Worth
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	return watcher.Hit(c)
}
