package peering

import (
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// paths finds the way that each link takes, unless it is one hop on the radio.
// It drops the routed links that have no safe way any more.
func (p *Peering) paths(v *view, neighbours []routing.Neighbour) map[sublayer.LinkID]routing.Path {
	paths := map[sublayer.LinkID]routing.Path{}
	below := func(c crossing) routing.Path {
		return routing.Path{Interface: c.device, NextHop: v.station(c.station), Rate: p.Rate, Hidden: c.relays}
	}
	for _, n := range neighbours {
		if n.Interface != sublayer.Routed {
			if c, relayed := p.meshPaths[n.Interface][v.macs[n.Addr.Addr()]]; relayed {
				paths[n.LinkID] = below(c)
			}
			continue
		}
		w, err := v.way(n.Remote())
		if err != nil {
			p.Log.Debug("dropped a routed link", "router", n.Router, "address", n.Addr.Addr(), "why", err)
			p.Layer.Drop(n.LinkID)
			continue
		}
		path := routing.Path{Interface: w.device, NextHop: w.nextHop, Rate: p.Rate}
		if c, measured := p.batman.crossing(n.Addr.Addr()); w.role == roleBatman && measured {
			path = below(c)
		} else if w.role == roleBatman {
			path.Hidden = 1 // with none, the radio would have a link of its own
		}
		paths[n.LinkID] = path
	}
	return paths
}

func (v *view) hasBatman() bool {
	for _, r := range v.roles {
		if r == roleBatman {
			return true
		}
	}
	return false
}
