package board

import (
	"net"
	"slices"

	"github.com/vishvananda/netlink"
)

// A Device is a network interface, and its place among the others.
type Device struct {
	net.Interface
	// Kind is the kernel's word, such as "bridge", "vlan" or "batadv". Hardware is "device".
	Kind string
	// Parent is the index of the device that a VLAN is on.
	Parent int
	// Master is the index of the bridge or batman-adv device that it belongs to.
	Master int
	// LinkLocal is set if it has an IPv6 link-local address.
	LinkLocal bool
	// Radio is nil unless it is wireless.
	Radio *Radio
}

// Devices lists the interfaces that are up. It costs a few netlink requests, so
// it may be called every few seconds.
func Devices() ([]Device, error) {
	links, err := netlink.LinkList()
	if err != nil {
		return nil, err
	}
	addrs, err := netlink.AddrList(nil, netlink.FAMILY_V6)
	if err != nil {
		return nil, err
	}
	wireless, err := radios()
	if err != nil {
		return nil, err
	}
	var up []Device
	for _, link := range links {
		a := link.Attrs()
		if a.Flags&net.FlagUp == 0 {
			continue
		}
		d := Device{
			Interface: net.Interface{Index: a.Index, MTU: a.MTU, Name: a.Name, HardwareAddr: slices.Clone(a.HardwareAddr), Flags: a.Flags},
			Kind:      link.Type(), Master: a.MasterIndex,
			LinkLocal: slices.ContainsFunc(addrs, func(addr netlink.Addr) bool { return addr.LinkIndex == a.Index && addr.IP.IsLinkLocalUnicast() }),
		}
		if d.Kind == "vlan" || d.Kind == "macvlan" {
			d.Parent = a.ParentIndex
		}
		if i := slices.IndexFunc(wireless, func(r Radio) bool { return r.Interface == a.Name }); i >= 0 {
			d.Radio = &wireless[i]
		}
		up = append(up, d)
	}
	return up, nil
}
