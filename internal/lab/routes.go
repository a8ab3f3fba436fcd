package lab

import (
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"

	"github.com/earshot-mesh/earshot/internal/lab/topology"
)

// meshNetwork holds every router's IPv4 address.
var meshNetwork = netip.MustParsePrefix("10.47.0.0/16")

// routerAddr is 10.47.0.1 for router 0, and so on.
func routerAddr(router int) netip.Addr {
	addr := meshNetwork.Addr().As4()
	addr[2], addr[3] = byte(router/250), byte(router%250+1)
	return netip.AddrFrom4(addr)
}

// addRoutes stands in for the mesh's own routing daemon. It runs in r's namespace.
func (m *Mesh) addRoutes(r *Router) error {
	// A relay sends a packet back out of the interface that it came in by,
	// which the kernel would otherwise take for a mistake.
	settings := map[string]string{"ipv4/ip_forward": "1"}
	for _, scope := range []string{"all", MeshInterface} {
		settings["ipv4/conf/"+scope+"/send_redirects"] = "0"
		settings["ipv4/conf/"+scope+"/rp_filter"] = "0"
	}
	if err := sysctl(settings); err != nil {
		return err
	}

	link, err := netlink.LinkByName(MeshInterface)
	if err != nil {
		return err
	}
	r.Addr = routerAddr(r.Index)
	if err := netlink.AddrAdd(link, &netlink.Addr{IPNet: ipNet(r.Addr, 32)}); err != nil {
		return fmt.Errorf("add address %v: %w", r.Addr, err)
	}

	add := func(dst *net.IPNet, towards int) error {
		next := m.Topology.NextHop(r.Index, towards)
		if next == r.Index || next == topology.Unreachable {
			return nil
		}
		route := &netlink.Route{LinkIndex: link.Attrs().Index, Dst: dst, Gw: routerAddr(next).AsSlice()}
		route.SetFlag(netlink.FLAG_ONLINK)
		if err := netlink.RouteAdd(route); err != nil {
			return fmt.Errorf("add a route to %v: %w", dst, err)
		}
		return nil
	}
	for other := range m.Topology.Len() {
		if err := add(ipNet(routerAddr(other), 32), other); err != nil {
			return err
		}
	}
	if m.cfg.Origin {
		return add(ipNet(netip.IPv4Unspecified(), 0), Gateway)
	}
	return nil
}

func ipNet(addr netip.Addr, bits int) *net.IPNet {
	return &net.IPNet{IP: addr.AsSlice(), Mask: net.CIDRMask(bits, addr.BitLen())}
}
