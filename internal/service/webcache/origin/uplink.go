package origin

import (
	"fmt"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// HasUplink reports whether the kernel has a default route that does not lead
// into the mesh.
func HasUplink(meshInterfaces []string) (found bool, _ error) {
	links, err := netlink.LinkList()
	if err != nil {
		return false, fmt.Errorf("list interfaces: %w", err)
	}
	mesh := map[int]bool{}
	for _, l := range links {
		if a := l.Attrs(); slices.Contains(meshInterfaces, a.Name) || l.Type() == "batadv" {
			mesh[a.Index], mesh[a.MasterIndex] = true, true // a bridge over the mesh leads into it
		}
	}
	for _, l := range links {
		if a := l.Attrs(); l.Type() == "vlan" && a.ParentIndex != 0 && mesh[a.ParentIndex] {
			mesh[a.Index] = true
		}
	}
	err = netlink.RouteListFilteredIter(netlink.FAMILY_ALL, new(netlink.Route), 0, func(r netlink.Route) bool {
		found = found || isUplink(r, mesh)
		return true
	})
	if err != nil {
		return false, fmt.Errorf("list routes: %w", err)
	}
	return found, nil
}

func isUplink(r netlink.Route, mesh map[int]bool) bool {
	if r.Dst != nil {
		if length, _ := r.Dst.Mask.Size(); length > 0 {
			return false
		}
	}
	leaves := func(link, flags int) bool { return link != 0 && !mesh[link] && flags&unix.RTNH_F_LINKDOWN == 0 }
	if r.Type != unix.RTN_UNICAST || r.Protocol == unix.RTPROT_BABEL {
		return false
	}
	return leaves(r.LinkIndex, r.Flags) ||
		slices.ContainsFunc(r.MultiPath, func(hop *netlink.NexthopInfo) bool { return leaves(hop.LinkIndex, hop.Flags) })
}
