package sim

import (
	"math/rand/v2"
)

// Run simulates a mesh from cold caches.
func Run(o Options) (Result, error) {
	if err := o.check(); err != nil {
		return Result{}, err
	}
	load, rng := NewWorkload(&o), rand.New(rand.NewPCG(o.Seed, 2))
	m, err := newMesh(&o, load, rng)
	if err != nil {
		return Result{}, err
	}
	if o.Policy == Offline {
		placeOffline(&o, load, m.routers[:o.Topology.Len()])
	}
	m.redraw()

	traffic, clock := &traffic{mesh: m, rng: rng, web: o.Web, deaf: o.Deaf}, newClock(m, rng, o.Period, o.Churn)
	result, start := Result{Policy: o.Policy, Routers: o.Topology.Len(), Files: len(load.Files)}, m.now
	for _, request := range load.Requests {
		clock.advance(start.Add(request.At))
		result.add(request.At, traffic.request(m.routers[request.Router], &load.Files[request.File]))
	}
	result.finish(traffic.transmissions, m.calls)
	return result, nil
}
