package lab

import (
	"fmt"
	"net/netip"

	"github.com/vishvananda/netlink"

	"github.com/earshot-mesh/earshot/internal/lab/radio"
)

// maxDiscoveredLinks is the size up to which routers learn each other's
// hardware addresses over the air. All namespaces share one kernel table, of
// 1024 entries by default, and each link takes two. Permanent ones are free.
const maxDiscoveredLinks = 256

// addNeighbours gives a large mesh permanent entries, lest it overflow that table.
func (m *Mesh) addNeighbours() error {
	if len(m.Topology.Links()) <= maxDiscoveredLinks {
		return nil
	}
	for _, r := range m.Routers {
		if err := r.Do(func() error { return m.addNeighboursOf(r.Index) }); err != nil {
			return fmt.Errorf("%s: add a neighbour: %w", r.Name, err)
		}
	}
	return nil
}

// addNeighboursOf runs in that router's namespace.
func (m *Mesh) addNeighboursOf(router int) error {
	link, err := netlink.LinkByName(MeshInterface)
	if err != nil {
		return err
	}
	for _, n := range m.Topology.Neighbours(router) {
		for _, addr := range []netip.Addr{m.Routers[n].LinkLocal, m.Routers[n].Addr} {
			if !addr.IsValid() {
				continue
			}
			err := netlink.NeighSet(&netlink.Neigh{
				LinkIndex: link.Attrs().Index, State: netlink.NUD_PERMANENT,
				IP: addr.AsSlice(), HardwareAddr: radio.MAC(n),
			})
			if err != nil {
				return err
			}
		}
	}
	return nil
}
