package board

import (
	"bytes"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
)

// Rates returns the Mbit/s at which radio transmits to its stations, by their IPv6
// link-local addresses, with no zone. The interface with the given index is the
// radio's own, or one on top of it.
func Rates(radio Radio, index int) map[netip.Addr]float64 {
	neighbours, _ := netlink.NeighList(index, netlink.FAMILY_V6)
	return rates(radio.Stations, neighbours)
}

func rates(stations []Station, neighbours []netlink.Neigh) map[netip.Addr]float64 {
	byAddr := make(map[netip.Addr]float64)
	for _, s := range stations {
		mac, err := net.ParseMAC(s.MAC)
		if err != nil || s.TransmitRate == 0 {
			continue
		}
		for _, addr := range linkLocals(mac, neighbours) {
			byAddr[addr] = s.TransmitRate
		}
	}
	return byAddr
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
