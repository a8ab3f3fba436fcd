package board

import (
	"errors"
	"fmt"
	"os"

	"github.com/vishvananda/netlink"
)

// A Monitor is a radiotap interface that lasts until Close, or the process's end.
type Monitor struct {
	// Index is the interface's.
	Index int
	owner *commander
}

// AddMonitor adds a monitor to a radio's hardware, on whose channel it listens,
// and brings it up. It replaces a monitor of that name. It needs CAP_NET_ADMIN.
func AddMonitor(phy int, name string) (*Monitor, error) {
	m, err := addMonitor(phy, name)
	if errors.Is(err, os.ErrPermission) {
		err = fmt.Errorf("%w (it takes root or CAP_NET_ADMIN)", err)
	}
	if err != nil {
		return nil, fmt.Errorf("add a monitor to phy%d: %w", phy, err)
	}
	return m, nil
}

func addMonitor(phy int, name string) (*Monitor, error) {
	c, err := newCommander()
	if err != nil {
		return nil, err
	}
	m := &Monitor{owner: c}
	if old, absent := netlink.LinkByName(name); absent == nil && old.Attrs().EncapType == radiotap {
		err = c.remove(old.Attrs().Index)
	}
	if err == nil {
		m.Index, err = c.addMonitor(phy, name)
	}
	if err != nil {
		return nil, errors.Join(err, c.conn.Close())
	}
	if err := netlink.LinkSetUp(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: m.Index}}); err != nil {
		return nil, errors.Join(err, m.Close())
	}
	return m, nil
}

// radiotap is the netlink package's name for ARPHRD_IEEE80211_RADIOTAP.
const radiotap = "ieee802.11/radiotap"

// Close removes the interface, if nothing else has.
func (m *Monitor) Close() error { return errors.Join(m.owner.remove(m.Index), m.owner.conn.Close()) }
