package lab

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/vishvananda/netlink"
)

const (
	// Gateway is the router that is wired to the origin.
	Gateway = 0
	// OriginAddr is the origin's address.
	OriginAddr = "172.16.0.2"
	// OriginNetwork is what a daemon's --allow-origin must list to reach it.
	OriginNetwork = "172.16.0.0/24"
	// DefaultUplinkRate is in Mbit/s.
	DefaultUplinkRate = 20

	gatewayAddr = "172.16.0.1"
)

// An Origin is the web: a namespace wired to the gateway, in which a caller
// listens or runs a server. It leads nowhere else.
type Origin struct {
	*Namespace
	gateway *Namespace
}

// wire joins the origin to the gateway, at so many Mbit/s each way.
func (o *Origin) wire(mbits float64) error {
	err := o.gateway.Do(func() error {
		veth := netlink.NewVeth(netlink.NewLinkAttrs())
		veth.Name, veth.PeerName = UplinkInterface, UplinkInterface
		veth.PeerNamespace = netlink.NsFd(o.file.Fd())
		if err := netlink.LinkAdd(veth); err != nil {
			return fmt.Errorf("%w: the lab's uplink needs the veth module", err)
		}
		return errors.Join(setUpUplink(gatewayAddr, mbits), raiseUplink(OriginAddr))
	})
	if err == nil {
		err = o.Do(func() error { return errors.Join(setUpUplink(OriginAddr, mbits), raiseUplink(gatewayAddr)) })
	}
	if err != nil {
		return fmt.Errorf("wire the origin: %w", err)
	}
	return nil
}

func setUpUplink(addr string, mbits float64) error {
	link, err := netlink.LinkByName(UplinkInterface)
	if err != nil {
		return err
	}

	// The bucket holds 2 ms and the queue 100 ms, but each a few frames at least.
	rate := uint64(mbits * 1e6 / 8)
	burst := uint32(max(rate/500, 4096))
	err = netlink.QdiscAdd(&netlink.Tbf{
		QdiscAttrs: netlink.QdiscAttrs{LinkIndex: link.Attrs().Index, Parent: netlink.HANDLE_ROOT},
		Rate:       rate,
		Buffer:     netlink.Xmittime(rate, burst),
		Limit:      uint32(max(rate/10, 64<<10)),
	})
	if err != nil {
		return fmt.Errorf("%w: the lab's uplink needs the sch_tbf module", err)
	}
	return errors.Join(
		sysctl(map[string]string{"ipv6/conf/wan0/disable_ipv6": "1"}),
		netlink.AddrAdd(link, &netlink.Addr{IPNet: ipNet(netip.MustParseAddr(addr), 24)}),
	)
}

// raiseUplink also adds the default route, which goes whenever the link does.
func raiseUplink(peer string) error {
	link, err := netlink.LinkByName(UplinkInterface)
	if err != nil {
		return err
	}
	if err := netlink.LinkSetUp(link); err != nil {
		return err
	}
	return netlink.RouteReplace(&netlink.Route{LinkIndex: link.Attrs().Index, Gw: netip.MustParseAddr(peer).AsSlice()})
}

// SetUplink restores or cuts the wire. The gateway sees its carrier come and go.
func (o *Origin) SetUplink(up bool) error {
	return o.Do(func() error {
		if up {
			return raiseUplink(gatewayAddr)
		}
		return netlink.LinkSetDown(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: UplinkInterface}})
	})
}

// UplinkBytes returns how much the origin has sent, headers included.
func (o *Origin) UplinkBytes() (n int64, err error) {
	err = o.Do(func() error {
		link, err := netlink.LinkByName(UplinkInterface)
		if err == nil {
			n = int64(link.Attrs().Statistics.TxBytes)
		}
		return err
	})
	return n, err
}
