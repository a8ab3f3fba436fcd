package peering

import (
	"net/netip"
	"time"

	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// plan brings the schedule up to date, if the map or the view is new.
func (p *Peering) plan(v *view, fresh bool, neighbours []routing.Neighbour, now time.Time) {
	m := p.Router.Map()
	if !fresh && m == p.planned {
		return
	}
	p.planned = m
	var linked []netip.Addr
	for _, n := range neighbours {
		if _, onMap := m.Link(m.Self(), n.Router); onMap && n.Interface == sublayer.Routed {
			linked = append(linked, n.Addr.Addr())
		}
	}
	p.schedule.set(targets(m, p.Peers, v.hosts, p.Learn, linked), now)
}

// probe sends an empty beacon to each target that is due, within the limits.
func (p *Peering) probe(v *view, neighbours []routing.Neighbour, now time.Time) {
	for lookUps, probes := 0, 0; lookUps < maxLookUps && probes < maxProbes; lookUps++ {
		t, due := p.schedule.next(now)
		if !due {
			return
		}
		var w way
		to, err := v.resolve(t.addr)
		if err == nil {
			w, err = v.way(to)
		}
		if t.configured {
			p.report(t.addr, err)
		}
		if err == nil && (t.configured || w.worthLearning(p.planned, neighbours, v.known)) {
			p.Layer.SendBeaconTo(to, 0, nil)
			probes++
		}
	}
}

func (p *Peering) report(peer netip.Addr, err error) {
	if err == nil {
		delete(p.trouble, peer)
	} else if p.trouble[peer] != err.Error() {
		p.trouble[peer] = err.Error()
		p.Log.Warn("cannot reach a peer over the mesh; waiting for a route", "peer", peer, "why", err)
	}
}
