package lab

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"github.com/earshot-mesh/earshot/internal/lab/radio"
)

// The interfaces of a router.
const (
	MeshInterface    = "mesh0"
	MonitorInterface = "mon0"
	UplinkInterface  = "wan0" // Of router 0 and the origin.
)

func openTun() (int, error) {
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return 0, fmt.Errorf("open /dev/net/tun: %w: the lab needs the tun module, and root "+
			"unless the device has its usual mode of 0666; a container needs --privileged", err)
	}
	return fd, nil
}

// newTAP makes a device in the calling thread's namespace. It lasts until the
// descriptor is closed, which the mesh sees to.
func (m *Mesh) newTAP(name string) (int, netlink.Link, error) {
	fd, err := openTun()
	if err != nil {
		return 0, nil, err
	}
	m.taps = append(m.taps, fd)

	req, err := unix.NewIfreq(name)
	if err != nil {
		return 0, nil, err
	}
	req.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, req); err != nil {
		return 0, nil, fmt.Errorf("create %s: %w: %s", name, err, needs)
	}
	link, err := netlink.LinkByName(name)
	return fd, link, err
}

// closeTAPs closes all at once, because each close waits long in the kernel.
func (m *Mesh) closeTAPs() error {
	var group errgroup.Group
	for _, fd := range m.taps {
		group.Go(func() error { return unix.Close(fd) })
	}
	return group.Wait()
}

func (m *Mesh) addMeshInterface(r *Router) (int, error) {
	fd, link, err := m.newTAP(MeshInterface)
	if err != nil {
		return 0, err
	}
	err = errors.Join(
		sysctl(map[string]string{
			// Addresses are unique by construction, and routers solicit no routers.
			"ipv6/conf/all/accept_dad":             "0",
			"ipv6/conf/mesh0/accept_dad":           "0",
			"ipv6/conf/mesh0/router_solicitations": "0",
			"ipv6/conf/mesh0/disable_ipv6":         "0",
		}),
		netlink.LinkSetHardwareAddr(link, radio.MAC(r.Index)),
		netlink.LinkSetMTU(link, radio.MTU),
		netlink.LinkSetUp(link),
	)
	if err != nil {
		return 0, fmt.Errorf("set up %s: %w", MeshInterface, err)
	}
	r.LinkLocal, err = awaitLinkLocal(link)
	return fd, err
}

// awaitLinkLocal is needed because, even with no duplicate detection, an
// address is tentative until a kernel worker has seen to it.
func awaitLinkLocal(link netlink.Link) (netip.Addr, error) {
	for deadline := time.Now().Add(10 * time.Second); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		addrs, err := netlink.AddrList(link, netlink.FAMILY_V6)
		if err != nil && !errors.Is(err, netlink.ErrDumpInterrupted) {
			return netip.Addr{}, err
		}
		if len(addrs) > 0 && addrs[0].Flags&unix.IFA_F_TENTATIVE == 0 {
			addr, _ := netip.AddrFromSlice(addrs[0].IP)
			return addr.WithZone(MeshInterface), nil
		}
	}
	return netip.Addr{}, fmt.Errorf("%s got no IPv6 link-local address", MeshInterface)
}

func (m *Mesh) addMonitorInterface() (int, error) {
	fd, link, err := m.newTAP(MonitorInterface)
	if err != nil {
		return 0, err
	}
	err = errors.Join(
		sysctl(map[string]string{"ipv6/conf/mon0/disable_ipv6": "1"}),
		unix.IoctlSetInt(fd, unix.TUNSETLINK, unix.ARPHRD_IEEE80211_RADIOTAP),
		netlink.LinkSetUp(link),
	)
	if err != nil {
		return 0, fmt.Errorf("set up %s: %w", MonitorInterface, err)
	}
	return fd, nil
}
