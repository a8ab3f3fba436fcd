package sim

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/admission"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	gateway = 0
	// meshRate is in Mbit/s, as in the emulator.
	meshRate = 54
)

// A mesh is the routers, their map, and the calls between them.
type mesh struct {
	policy string
	now    time.Time
	calls  float64

	routers []*router
	byID    map[sublayer.RouterID]*router
	common  *routing.Map
	ring    *directory.Ring
}

// newMesh returns routers with cold caches. They have no map until redraw.
func newMesh(o *Options, load *Workload, rng *rand.Rand) (*mesh, error) {
	m := &mesh{policy: o.Policy, now: time.Unix(0, 0), byID: map[sublayer.RouterID]*router{}}
	size := o.Topology.Len()
	for len(m.routers) < size*(1+o.Publishers) {
		id := sublayer.RouterID(rng.Uint32())
		if m.byID[id] != nil {
			continue
		}
		r := &router{Advert: routing.Advert{ID: id}}
		r.cache = &cache{pinned: map[content.ID]int64{}, changed: func(h directory.Holding) { m.report(r, h) }}
		m.routers, m.byID[id] = append(m.routers, r), r
		if err := m.boot(r); err != nil {
			return nil, err
		}
	}
	m.link(o)
	slot := o.FileSize
	if o.Trace != nil {
		slot = load.meanSize()
	}
	for _, i := range rng.Perm(size)[:int(math.Round(o.Share*float64(size)))] {
		r := m.routers[i]
		r.cache.capacity = int64(o.Slots) * slot
		r.Profile.Capacity = r.cache.capacity
	}
	m.routers[gateway].Profile.Gateway = o.Web
	if !o.Web {
		for _, f := range load.Files {
			m.routers[f.Origin].cache.pinned[f.ID] = f.Size
		}
	}
	return m, nil
}

// boot gives a router the state with which a daemon starts.
func (m *mesh) boot(r *router) (err error) {
	r.Epoch++
	r.ledger, r.hits, r.policy = directory.NewLedger(), nil, keepNothing{}
	if m.policy != NoCache && m.policy != Offline {
		r.policy, err = meshcache.NewPolicy(m.policy)
	}
	r.keepers = &keepers{mesh: m, self: r}
	r.admission = admission.New(admission.Config{
		Policy: r.policy, Store: r.cache, Keepers: r.keepers,
		Blocked: func(content.ID) bool { return false },
		Warn: func(what string, _ content.ID, err error) {
			panic(fmt.Sprint("a cache in memory failed: ", what, ": ", err))
		},
	})
	return err
}

type keepNothing struct{}

func (keepNothing) Decide(meshcache.Offer, meshcache.Shelf) meshcache.Decision {
	return meshcache.Decision{}
}
func (keepNothing) Worth(meshcache.Copy, meshcache.Standing) float64 { return 0 }

func (m *mesh) link(o *Options) {
	// An edge has the sender's rate, and how well the other end is heard.
	join := func(a, b *router, rate, heard float64, channel uint16) {
		a.Edges = append(a.Edges, routing.Edge{Peer: b.ID, Rate: uint16(rate * 10), Heard: uint8(math.Round(heard * 100)), Channel: channel})
	}
	for _, l := range o.Topology.Links() {
		a, b := m.routers[l.A], m.routers[l.B]
		join(a, b, meshRate, l.BA, 0)
		join(b, a, meshRate, l.AB, 0)
		a.Profile.Monitor, b.Profile.Monitor = !o.Deaf, !o.Deaf
	}
	for i, publisher := range m.routers[o.Topology.Len():] {
		const clientChannel = 1
		r := m.routers[i/o.Publishers]
		join(publisher, r, o.PublisherRate, 1, clientChannel)
		join(r, publisher, o.PublisherRate, 1, clientChannel)
	}
}

// redraw gives every router the map of the largest island that is up, and lets
// holders tell the keepers that are new.
func (m *mesh) redraw() {
	var adverts []routing.Advert
	for _, r := range m.routers {
		if r.backAt.IsZero() {
			adverts = append(adverts, r.Advert)
		}
	}
	m.common = nil
	for _, a := range adverts {
		if m.common != nil && 2*len(m.common.Routers()) > len(adverts) {
			break
		}
		if island := routing.NewMap(a.ID, adverts); m.common == nil || len(island.Routers()) > len(m.common.Routers()) {
			m.common = island
		}
	}
	old, wasOn := m.ring, make([]bool, len(m.routers))
	m.ring = directory.RingOf(m.common)
	for i, r := range m.routers {
		wasOn[i], r.view = r.view != nil, m.common.SeenFrom(r.ID)
	}
	for i, r := range m.routers {
		if r.view != nil {
			m.catchUp(r, old, wasOn[i])
		}
	}
}

func (m *mesh) catchUp(r *router, old *directory.Ring, wasOn bool) {
	moved := func(id content.ID) bool {
		return !wasOn || !slices.Equal(old.Winners(id.Position(), 1), m.ring.Winners(id.Position(), 1))
	}
	for _, h := range r.cache.holdings() {
		if moved(h.File) {
			m.report(r, h)
		}
	}
}

func (m *mesh) keeper(id content.ID) *router { return m.byID[m.ring.Winners(id.Position(), 1)[0].ID] }

func (m *mesh) keepers() (all []*router) {
	for _, member := range m.ring.Winners(0, len(m.routers)) {
		all = append(all, m.byID[member.ID])
	}
	return all
}

// call counts a request and its reply.
func (m *mesh) call(from, to *router) {
	if from != to {
		m.calls++
	}
}

func (m *mesh) report(r *router, h directory.Holding) {
	m.tell(r, m.keeper(h.File), &directory.Report{Holdings: []directory.Holding{h}})
}

func (m *mesh) tell(r, keeper *router, report *directory.Report) {
	m.call(r, keeper)
	report.Epoch = r.Epoch
	keeper.ledger.Report(r.ID, report, m.now)
}
