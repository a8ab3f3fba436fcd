package udp

import "github.com/vishvananda/netlink"

// Traffic implements sublayer.Meter.
func (*Conn) Traffic(index int) (bytes uint64, err error) {
	link, err := netlink.LinkByIndex(index)
	if err != nil || link.Attrs().Statistics == nil {
		return 0, err
	}
	return link.Attrs().Statistics.RxBytes + link.Attrs().Statistics.TxBytes, nil
}
