package peering

import (
	"log/slog"
	"net/netip"
	"time"

	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A prober looks for other routers at the addresses where they may be. It is not safe for
// concurrent use.
type prober struct {
	layer *sublayer.Layer
	peers []netip.Addr // that the operator gave
	learn bool         // other addresses may be probed too
	log   *slog.Logger

	schedule schedule
	planned  *routing.Map          // by which the schedule was made
	trouble  map[netip.Addr]string // the last with each peer, so that it is logged once
}

func newProber(layer *sublayer.Layer, peers []netip.Addr, learn bool, log *slog.Logger) *prober {
	return &prober{layer: layer, peers: peers, learn: learn, log: log, trouble: map[netip.Addr]string{}}
}

// plan brings the schedule up to date, if the map or the view is new.
func (p *prober) plan(m *routing.Map, v *view, fresh bool, neighbours []routing.Neighbour, now time.Time) {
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
	p.schedule.set(targets(m, p.peers, v.hosts, p.learn, linked), now)
}

// probe sends an empty beacon to each target that is due, within the limits.
func (p *prober) probe(v *view, neighbours []routing.Neighbour, now time.Time) {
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
		if err != nil {
			continue
		}
		if t.configured || w.worthLearning(p.planned, neighbours, v.known) {
			p.layer.SendBeaconTo(to, 0, nil)
			probes++
		}
	}
}

func (p *prober) report(peer netip.Addr, err error) {
	if err == nil {
		delete(p.trouble, peer)
	} else if p.trouble[peer] != err.Error() {
		p.trouble[peer] = err.Error()
		p.log.Warn("cannot reach a peer over the mesh; waiting for a route", "peer", peer, "why", err)
	}
}
