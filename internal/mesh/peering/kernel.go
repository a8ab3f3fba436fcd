package peering

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/earshot-mesh/earshot/sublayer"
)

// A view is what the kernel knew of the mesh at one time. It never changes.
type view struct {
	roles   map[int]role
	indexes map[string]int
	// hosts are the addresses that the mesh's routing gives, nearest first.
	hosts []netip.Addr
	own   map[netip.Addr]bool
	neighbourTable
}

// look reads the kernel's tables. Mesh has the mesh interfaces' indexes.
func look(mesh []int) (*view, error) {
	links, errLinks := netlink.LinkList()
	addrs, errAddrs := netlink.AddrList(nil, netlink.FAMILY_ALL)
	neighbours, errNeighbours := netlink.NeighList(0, netlink.FAMILY_ALL)
	if err := errors.Join(errLinks, errAddrs, errNeighbours); err != nil {
		return nil, err
	}
	v := &view{roles: meshRoles(links, mesh), indexes: map[string]int{}, own: map[netip.Addr]bool{}}
	for _, l := range links {
		v.indexes[l.Attrs().Name] = l.Attrs().Index
	}
	for _, a := range addrs {
		v.own[addrOf(a.IP)] = true
	}
	if err := v.readRoutes(); err != nil {
		return nil, err
	}
	v.readNeighbours(neighbours, links)
	return v, nil
}

// meshRoles marks the mesh interfaces, and the devices that are stacked on them.
func meshRoles(links []netlink.Link, mesh []int) map[int]role {
	roles := map[int]role{}
	for _, index := range mesh {
		roles[index] = roleMesh
	}
	// The deepest stack is a radio, a VLAN, bat0, a VLAN and a bridge.
	for range 4 {
		for _, upper := range links {
			u := upper.Attrs()
			for _, lower := range links {
				l := lower.Attrs()
				vlanOnIt := upper.Type() == "vlan" && u.ParentIndex == l.Index
				stacked := vlanOnIt || l.MasterIndex == u.Index
				if !stacked || roles[l.Index] == roleOther {
					continue
				}
				roles[u.Index] = max(roles[u.Index], roles[l.Index])
				if upper.Type() == "batadv" {
					roles[u.Index] = roleBatman
				}
			}
		}
	}
	return roles
}

func (v *view) hasBatman() bool {
	for _, r := range v.roles {
		if r == roleBatman {
			return true
		}
	}
	return false
}

// readRoutes reads every table, since routing daemons often have their own.
func (v *view) readRoutes() error {
	type host struct {
		addr   netip.Addr
		metric int
	}
	var hosts []host
	err := netlink.RouteListFilteredIter(netlink.FAMILY_ALL, &netlink.Route{}, netlink.RT_FILTER_TABLE, func(r netlink.Route) bool {
		if r.Type != unix.RTN_UNICAST {
			return true // babeld leaves unreachable routes behind
		}
		devices := []int{r.LinkIndex}
		for _, hop := range r.MultiPath {
			devices = append(devices, hop.LinkIndex)
		}
		dst := prefixOf(r.Dst)
		for _, device := range devices {
			role := v.roles[device]
			overMesh := role == roleMesh || role == roleBatman
			switch {
			case role == roleOther && isDefault(dst):
				v.roles[device] = roleUplink
			case overMesh && dst.IsSingleIP() && dst.Addr().IsGlobalUnicast():
				hosts = append(hosts, host{dst.Addr(), r.Priority})
			}
		}
		return true
	})
	slices.SortFunc(hosts, func(a, b host) int { return cmp.Or(cmp.Compare(a.metric, b.metric), a.addr.Compare(b.addr)) })
	for _, h := range hosts[:min(len(hosts), maxTargets)] {
		v.hosts = append(v.hosts, h.addr)
	}
	return err
}

// resolve turns an address, whose zone names an interface, into the sub-layer's.
func (v *view) resolve(addr netip.Addr) (sublayer.Addr, error) {
	index, ok := v.indexes[addr.Zone()]
	if !ok && addr.Zone() != "" {
		return sublayer.Addr{}, fmt.Errorf("there is no interface %s", addr.Zone())
	}
	return sublayer.Addr{AddrPort: netip.AddrPortFrom(addr.WithZone(""), sublayer.Port), Interface: index}, nil
}

// way asks the kernel afresh, so that its policy rules are applied.
func (v *view) way(to sublayer.Addr) (way, error) {
	ip := net.IP(to.Addr().AsSlice())
	taken, err := netlink.RouteGetWithOptions(ip, &netlink.RouteGetOptions{OifIndex: to.Interface})
	if err != nil {
		return way{}, fmt.Errorf("no route leads to it: %w", err)
	}
	matched, err := netlink.RouteGetWithOptions(ip, &netlink.RouteGetOptions{OifIndex: to.Interface, FIBMatch: true})
	if err != nil {
		return way{}, fmt.Errorf("no route leads to it: %w", err)
	}
	if len(taken) == 0 || len(matched) == 0 || taken[0].Type != unix.RTN_UNICAST {
		return way{}, errors.New("it is this router's own address, or a broadcast one")
	}
	r := taken[0]
	next := cmp.Or(addrOf(r.Gw), to.Addr())
	if via, ok := r.Via.(*netlink.Via); ok {
		next = addrOf(via.Addr) // babeld's IPv4 routes may have an IPv6 next hop
	}
	w := way{
		to: to, device: r.LinkIndex, role: v.roles[r.LinkIndex],
		prefix: prefixOf(matched[0].Dst), source: addrOf(r.Src), nextHop: v.linkLocal(next),
	}
	return w, w.safe()
}

// sources returns the address of each family from which the mesh hears us.
func (v *view) sources() []netip.Addr {
	var addrs []netip.Addr
	for _, family := range []func(netip.Addr) bool{netip.Addr.Is6, netip.Addr.Is4} {
		if i := slices.IndexFunc(v.hosts, family); i >= 0 {
			to, _ := v.resolve(v.hosts[i])
			if w, err := v.way(to); err == nil && w.source.IsGlobalUnicast() {
				addrs = append(addrs, w.source)
			}
		}
	}
	return addrs
}

func addrOf(ip net.IP) netip.Addr {
	addr, _ := netip.AddrFromSlice(ip)
	return addr.Unmap()
}

// prefixOf takes nil, as netlink may give it, for the default route.
func prefixOf(n *net.IPNet) netip.Prefix {
	if n == nil {
		return netip.PrefixFrom(netip.IPv6Unspecified(), 0)
	}
	bits, _ := n.Mask.Size()
	return netip.PrefixFrom(addrOf(n.IP), bits)
}
