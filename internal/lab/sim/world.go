package sim

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	gateway = 0
	// meshRate is in Mbit/s, as in the emulator.
	meshRate = 54
)

type world struct {
	*Options
	*Workload
	rng *rand.Rand
	now time.Time

	routers []*router
	byID    map[sublayer.RouterID]*router
	common  *routing.Map
	ring    *directory.Ring

	exponent  float64
	manager   *replicamgr.Manager
	managerID sublayer.RouterID
	renewAt   time.Time

	result Result
}

// Run simulates a mesh from cold caches.
func Run(o Options) (Result, error) {
	if err := o.check(); err != nil {
		return Result{}, err
	}
	w := &world{Options: &o, Workload: NewWorkload(&o), rng: rand.New(rand.NewPCG(o.Seed, 2)), byID: map[sublayer.RouterID]*router{}}
	if err := w.build(); err != nil {
		return Result{}, err
	}
	start := w.now
	periodEnds := start.Add(o.Period)
	for _, request := range w.Workload.Requests {
		for at := start.Add(request.At); !at.Before(periodEnds); periodEnds = periodEnds.Add(o.Period) {
			w.now = periodEnds
			w.endPeriod()
		}
		w.now = start.Add(request.At)
		w.result.add(request.At, w.request(w.routers[request.Router], &w.Workload.Files[request.File]))
	}
	w.result.finish(w)
	return w.result, nil
}

func (w *world) build() error {
	mesh := w.Topology.Len()
	for len(w.routers) < mesh*(1+w.Publishers) {
		if id := sublayer.RouterID(w.rng.Uint32()); w.byID[id] == nil {
			r := &router{Advert: routing.Advert{ID: id}, pinned: map[content.ID]int64{}, last: map[content.ID]bool{}}
			w.routers, w.byID[id] = append(w.routers, r), r
			if err := w.boot(r); err != nil {
				return err
			}
		}
	}
	w.exponent = replicamgr.DefaultExponent
	if t, ok := w.routers[0].policy.(meshcache.Targeter); ok {
		w.exponent = t.Exponent()
	}
	w.wire()

	slot := w.FileSize
	if w.Trace != nil {
		slot = w.meanSize()
	}
	for _, i := range w.rng.Perm(mesh)[:int(math.Round(w.Share*float64(mesh)))] {
		w.routers[i].Profile.Capacity = int64(w.Slots) * slot
	}
	w.routers[gateway].Profile.Gateway = w.Web
	for _, f := range w.Workload.Files {
		if !w.Web {
			w.routers[f.Origin].pinned[f.ID] = f.Size
		}
	}
	if w.Policy == Offline {
		w.placeOffline()
	}
	w.now = time.Unix(0, 0)
	w.redraw()
	return nil
}

// boot gives a router the soft state with which a daemon starts.
func (w *world) boot(r *router) (err error) {
	r.Epoch++
	r.ledger, r.hits, r.policy = directory.NewLedger(), nil, keepNothing{}
	if w.Policy != NoCache && w.Policy != Offline {
		r.policy, err = meshcache.NewPolicy(w.Policy)
	}
	return err
}

type keepNothing struct{}

func (keepNothing) Decide(meshcache.Offer, meshcache.Shelf) meshcache.Decision {
	return meshcache.Decision{}
}
func (keepNothing) Worth(meshcache.Copy, meshcache.Standing) float64 { return 0 }

func (w *world) wire() {
	// An edge has the sender's rate, and how well the other end is heard.
	join := func(a, b *router, rate, heard float64, channel uint16) {
		a.Edges = append(a.Edges, routing.Edge{Peer: b.ID, Rate: uint16(rate * 10), Heard: uint8(math.Round(heard * 100)), Channel: channel})
	}
	for _, l := range w.Topology.Links() {
		a, b := w.routers[l.A], w.routers[l.B]
		join(a, b, meshRate, l.BA, 0)
		join(b, a, meshRate, l.AB, 0)
		a.Profile.Monitor, b.Profile.Monitor = !w.Deaf, !w.Deaf
	}
	for i, publisher := range w.routers[w.Topology.Len():] {
		const clientChannel = 1
		r := w.routers[i/w.Publishers]
		join(publisher, r, w.PublisherRate, 1, clientChannel)
		join(r, publisher, w.PublisherRate, 1, clientChannel)
	}
}

// redraw gives every router the map of the largest island that is up, and lets
// holders tell the keepers that are new.
func (w *world) redraw() {
	var adverts []routing.Advert
	for _, r := range w.routers {
		if r.backAt.IsZero() {
			adverts = append(adverts, r.Advert)
		}
	}
	w.common = nil
	for _, a := range adverts {
		if w.common != nil && 2*len(w.common.Routers()) > len(adverts) {
			break
		}
		if m := routing.NewMap(a.ID, adverts); w.common == nil || len(m.Routers()) > len(w.common.Routers()) {
			w.common = m
		}
	}
	old, wasOn := w.ring, make([]bool, len(w.routers))
	w.ring = directory.RingOf(w.common)
	for i, r := range w.routers {
		wasOn[i], r.view = r.view != nil, w.common.SeenFrom(r.ID)
	}
	for i, r := range w.routers {
		if r.view != nil {
			w.catchUp(r, old, wasOn[i])
		}
	}
}

func (w *world) catchUp(r *router, old *directory.Ring, wasOn bool) {
	moved := func(id content.ID) bool {
		return !wasOn || !slices.Equal(old.Winners(id.Position(), 1), w.ring.Winners(id.Position(), 1))
	}
	for _, h := range r.holdings() {
		if moved(h.File) {
			w.report(r, h)
		}
	}
}
