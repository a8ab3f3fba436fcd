package peering

import (
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
)

type mac [6]byte

// A neighbourTable is the kernel's, for the mesh's interfaces. It tells that a
// next hop of either family, a station and a neighbour are the same router.
type neighbourTable struct {
	macs       map[netip.Addr]mac
	linkLocals map[mac]netip.Addr
	// known has the next hops that need no broadcast to be found.
	known map[netip.Addr]bool
}

// readNeighbours fills the neighbourTable, and adds to the hosts.
// batman-adv has no routes to give, so
// the routers that the kernel has met on it stand in for them.
func (v *view) readNeighbours(entries []netlink.Neigh, links []netlink.Link) {
	const valid = netlink.NUD_REACHABLE | netlink.NUD_STALE | netlink.NUD_DELAY | netlink.NUD_PROBE | netlink.NUD_PERMANENT
	v.neighbourTable = neighbourTable{map[netip.Addr]mac{}, map[mac]netip.Addr{}, map[netip.Addr]bool{}}
	names := map[int]string{}
	for _, l := range links {
		names[l.Attrs().Index] = l.Attrs().Name
	}
	var routers []netip.Addr
	for _, e := range entries {
		addr, role := addrOf(e.IP), v.roles[e.LinkIndex]
		if e.State&valid == 0 || len(e.HardwareAddr) != len(mac{}) || !addr.IsValid() {
			continue
		}
		switch role {
		case roleMesh:
			v.macs[addr] = mac(e.HardwareAddr)
			if addr.Is6() && addr.IsLinkLocalUnicast() {
				v.linkLocals[mac(e.HardwareAddr)] = addr
			}
		case roleBatman:
			v.known[addr] = true
			if e.Flags&netlink.NTF_ROUTER != 0 && addr.IsLinkLocalUnicast() {
				routers = append(routers, addr.WithZone(names[e.LinkIndex]))
			}
		default:
		}
	}
	slices.SortFunc(routers, netip.Addr.Compare)
	v.hosts = append(v.hosts, routers...)
}

// linkLocal returns the IPv6 link-local address of the router that has addr, or
// failing that, addr.
func (t *neighbourTable) linkLocal(addr netip.Addr) netip.Addr {
	already := addr.Is6() && addr.IsLinkLocalUnicast()
	if m, ok := t.macs[addr]; ok && !already {
		return t.station(m)
	}
	return addr
}

// station returns the link-local address of the router with a hardware address. If the
// kernel has none, it is the one that follows from m (RFC 4291, appendix A).
func (t *neighbourTable) station(m mac) netip.Addr {
	if addr, ok := t.linkLocals[m]; ok {
		return addr
	}
	return netip.AddrFrom16([16]byte{0xfe, 0x80, 8: m[0] ^ 0x02, m[1], m[2], 0xff, 0xfe, m[3], m[4], m[5]})
}
