package nodetest

import (
	"github.com/earshot-mesh/earshot/internal/lab/radio"
	"github.com/earshot-mesh/earshot/internal/lab/topology"
)

// StartOnRadio starts a topology's routers on the lab's radio, and waits for their
// maps.
func (m *Mesh) StartOnRadio(topo *topology.Topology, seed uint64) (routers []*Router, channel *radio.Channel) {
	channel = m.UseRadio(m.t, radio.Config{Topology: topo, Seed: seed, Monitors: m.Monitors})
	for n := range topo.Len() {
		routers = append(routers, m.Start(n))
	}
	m.AwaitMaps()
	return routers, channel
}
