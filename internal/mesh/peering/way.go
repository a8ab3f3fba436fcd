package peering

import (
	"errors"
	"net/netip"

	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A role is what an interface is to the mesh.
type role int

const (
	roleOther  role = iota // a cable or a VPN, say
	roleMesh               // a mesh interface, or a bridge that has one
	roleBatman             // batman-adv over a mesh interface, or a device over that
	roleUplink             // any other with a default route
)

// A way is the kernel's answer to how a packet would leave for an address.
type way struct {
	to      sublayer.Addr
	device  int
	role    role
	prefix  netip.Prefix // of the route
	source  netip.Addr
	nextHop netip.Addr // link-local where that is known; to itself if it is on the link
}

var (
	errUplink  = errors.New("its route leaves by the uplink")
	errDefault = errors.New("only a default route leads to it")
)

// safe says why nothing may be sent this way. A default route over the mesh
// ends at some gateway's uplink.
func (w way) safe() error {
	switch {
	case w.role == roleUplink:
		return errUplink
	case isDefault(w.prefix):
		return errDefault
	}
	return nil
}

// isDefault also knows the default routes in disguise, such as a VPN's pair of
// /1 and IPv6's 2000::/3.
func isDefault(p netip.Prefix) bool { return p.Bits() < 8 && !p.Addr().IsPrivate() }

// worthLearning reports whether to probe this way for a peer that nobody named.
// Known are the routers whose hardware addresses the kernel has.
func (w way) worthLearning(m *routing.Map, neighbours []routing.Neighbour, known map[netip.Addr]bool) bool {
	switch w.role {
	case roleBatman:
		// Asking for a hardware address is a broadcast, which bat0 would flood.
		return known[w.nextHop]
	case roleMesh:
		// A neighbour that lies on the way is nearer, and will do the probing.
		for _, n := range neighbours {
			if r, _ := m.Router(n.Router); n.Hops == 0 && n.Addr.Addr() == w.nextHop && len(r.Addresses) > 0 {
				return false
			}
		}
		return true
	default:
		return false
	}
}
