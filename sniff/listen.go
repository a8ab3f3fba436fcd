package sniff

import (
	"errors"
	"fmt"
	"net"
	"os"
	"slices"

	"github.com/gopacket/gopacket/layers"
	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"
)

// Listen captures on an Ethernet-like device, which is promiscuous until Close,
// or on a radiotap monitor. The interface must be up. It needs CAP_NET_RAW.
func Listen(iface string, o Options) (*Source, error) {
	s, err := listen(iface, o)
	if errors.Is(err, os.ErrPermission) {
		err = fmt.Errorf("%w (it takes root or CAP_NET_RAW)", err)
	}
	if err != nil {
		return nil, fmt.Errorf("capture on %s: %w", iface, err)
	}
	return s, nil
}

func listen(name string, o Options) (_ *Source, err error) {
	iface, err := net.InterfaceByName(name)
	if err != nil {
		return nil, err
	}
	if iface.Flags&net.FlagUp == 0 {
		return nil, unix.ENETDOWN
	}
	o.Own = slices.Concat([]net.HardwareAddr{iface.HardwareAddr}, o.Own)

	// With protocol 0, nothing arrives before the filter is in place.
	conn, err := socket.Socket(unix.AF_PACKET, unix.SOCK_RAW, 0, "packet", nil)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			conn.Close()
		}
	}()
	link, err := linkType(conn, iface)
	if err != nil {
		return nil, err
	}
	c, err := newLive(conn, iface, link, &o)
	if err != nil {
		return nil, err
	}
	if err := c.start(iface); err != nil {
		return nil, err
	}
	s := newSource(c, o)
	return s, s.recorder.start(link)
}

func linkType(conn *socket.Conn, iface *net.Interface) (layers.LinkType, error) {
	if err := conn.Bind(&unix.SockaddrLinklayer{Ifindex: iface.Index}); err != nil {
		return 0, err
	}
	bound, err := conn.Getsockname()
	if err != nil {
		return 0, err
	}
	switch hardware := bound.(*unix.SockaddrLinklayer).Hatype; hardware {
	case unix.ARPHRD_ETHER, unix.ARPHRD_LOOPBACK:
		return layers.LinkTypeEthernet, nil
	case unix.ARPHRD_IEEE80211_RADIOTAP:
		return layers.LinkTypeIEEE80211Radio, nil
	default:
		return 0, fmt.Errorf("its hardware type, %d, is neither Ethernet nor radiotap", hardware)
	}
}
