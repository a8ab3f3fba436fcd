package config

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/earshot-mesh/earshot/sublayer"
)

// maxPeers leaves some of a router's routed links for those that name it.
const maxPeers = 16

// Peering holds the settings for links across routers that do not run Earshot.
type Peering struct {
	Peers      []netip.Addr
	LearnPeers bool
}

func (c *Peering) settings() []setting {
	return []setting{
		many("peer", maxPeers, &c.Peers, peerAddress,
			"join the Earshot router at the IP address `ADDR`, over the mesh's own routing (repeatable)"),
		one("learn-peers", "true", &c.LearnPeers, boolean,
			"look for Earshot routers at the addresses that the mesh's own routing gives"),
	}
}

// peerAddress also takes an address as a URL has it: in brackets, or with the port.
func peerAddress(text string) (netip.Addr, error) {
	bare := text
	if inner, ok := strings.CutPrefix(text, "["); ok {
		bare = strings.TrimSuffix(inner, "]")
	}
	addr, err := netip.ParseAddr(bare)
	if withPort, errPort := netip.ParseAddrPort(text); errPort == nil {
		if withPort.Port() != sublayer.Port {
			return addr, fmt.Errorf("%q has a port, but routers always talk on %d: give the address alone", text, sublayer.Port)
		}
		addr, err = withPort.Addr(), nil
	}
	addr = addr.Unmap()
	switch linkLocal := addr.Is6() && addr.IsLinkLocalUnicast(); {
	case err != nil:
		return addr, fmt.Errorf("%q is not an IP address, such as 10.0.0.7, fd00::7 or fe80::7%%bat0", text)
	case linkLocal && addr.Zone() == "":
		return addr, fmt.Errorf("%q is link-local, so it needs its interface, as in %s%%bat0", text, addr)
	case linkLocal:
		return addr, nil
	case !addr.IsGlobalUnicast():
		return addr, fmt.Errorf("%q cannot be another router's address", text)
	}
	return addr.WithZone(""), nil
}
