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

// pinNeighbours keeps a large mesh from overflowing that table.
func (m *Mesh) pinNeighbours() error {
	if len(m.Topology.Links()) <= maxDiscoveredLinks {
		return nil
	}
	for _, r := range m.Routers {
		if err := r.Do(r.pinNeighbours); err != nil {
			return fmt.Errorf("%s: add a neighbour: %w", r.Name, err)
		}
	}
	return nil
}

func (r *Router) pinNeighbours() error {
	link, err := netlink.LinkByName(MeshInterface)
	if err != nil {
		return err
	}
	for _, n := range r.mesh.Topology.Neighbours(r.Index) {
		for _, addr := range []netip.Addr{r.mesh.Routers[n].LinkLocal, r.mesh.Routers[n].Addr} {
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
