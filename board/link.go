package board

import (
	"bytes"
	"net"
	"net/netip"
	"slices"

	"github.com/mdlayher/wifi"
	"github.com/vishvananda/netlink"
)

// Link returns the frequency of the radio that iface is, or is a VLAN on, and
// the rates in Mbit/s at which it transmits to its stations. They are keyed by
// IPv6 link-local address, with no zone. For any other device both results are
// zero. It costs a few netlink requests, so it may be called every few seconds.
func Link(iface net.Interface) (frequencyMHz uint16, rates map[netip.Addr]float64) {
	c := dial()
	if c == nil {
		return 0, nil
	}
	defer c.Close()
	device := iface.Index
	if l, err := netlink.LinkByIndex(device); err == nil && l.Type() == "vlan" {
		device = l.Attrs().ParentIndex
	}
	neighbours, _ := netlink.NeighList(iface.Index, netlink.FAMILY_V6)
	return link(c, device, neighbours)
}

func link(c nl80211, device int, neighbours []netlink.Neigh) (uint16, map[netip.Addr]float64) {
	interfaces, _ := c.Interfaces()
	i := slices.IndexFunc(interfaces, func(i *wifi.Interface) bool { return i.Name != "" && i.Index == device })
	if i < 0 {
		return 0, nil
	}
	rates := make(map[netip.Addr]float64)
	stations, _ := c.StationInfo(interfaces[i])
	for _, s := range stations {
		if s.TransmitBitrate == 0 {
			continue
		}
		for _, addr := range linkLocals(s.HardwareAddr, neighbours) {
			rates[addr] = megabits(s.TransmitBitrate)
		}
	}
	return uint16(interfaces[i].Frequency), rates
}

// linkLocals returns the address that follows from mac (RFC 4291, appendix A),
// and those in the kernel's neighbour table, since a router may choose another.
func linkLocals(mac net.HardwareAddr, neighbours []netlink.Neigh) []netip.Addr {
	if len(mac) != 6 {
		return nil
	}
	addrs := []netip.Addr{netip.AddrFrom16([16]byte{
		0xfe, 0x80, 8: mac[0] ^ 0x02, mac[1], mac[2], 0xff, 0xfe, mac[3], mac[4], mac[5],
	})}
	for _, n := range neighbours {
		if addr, _ := netip.AddrFromSlice(n.IP); addr.IsLinkLocalUnicast() && bytes.Equal(n.HardwareAddr, mac) {
			addrs = append(addrs, addr)
		}
	}
	return addrs
}
