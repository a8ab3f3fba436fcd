package origin

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"sync"
	"time"
)

// ErrForbidden means that a destination is not one that the proxy may reach.
var ErrForbidden = errors.New("the proxy may not go there")

var (
	// reserved is what netip calls global unicast, but is not on the web.
	reserved = []netip.Prefix{
		netip.MustParsePrefix("0.0.0.0/8"), netip.MustParsePrefix("100.64.0.0/10"),
		netip.MustParsePrefix("192.0.0.0/24"), netip.MustParsePrefix("198.18.0.0/15"),
		netip.MustParsePrefix("240.0.0.0/4"), netip.MustParsePrefix("::/96"),
		netip.MustParsePrefix("64:ff9b:1::/48"), netip.MustParsePrefix("fec0::/10"),
	}
	// These hold an IPv4 address, which is where the packets end.
	nat64, sixToFour = netip.MustParsePrefix("64:ff9b::/96"), netip.MustParsePrefix("2002::/16")
)

func within(networks []netip.Prefix, a netip.Addr) bool {
	return slices.ContainsFunc(networks, func(p netip.Prefix) bool { return p.Contains(a) })
}

func public(a netip.Addr) bool {
	switch b := a.As16(); {
	case nat64.Contains(a):
		a = netip.AddrFrom4([4]byte(b[12:]))
	case sixToFour.Contains(a):
		a = netip.AddrFrom4([4]byte(b[2:]))
	}
	return a.IsGlobalUnicast() && !a.IsPrivate() && !within(reserved, a)
}

// A Guard keeps the proxy from being an open one.
type Guard struct {
	// Clients, if there are any, replace the private networks that are attached.
	Clients []netip.Prefix
	// Origins may be reached though they are not public.
	Origins []netip.Prefix
	// Attached returns the router's addresses, each with its network's length.
	Attached func() []netip.Prefix
}

// Serves reports whether a client may use the proxy.
func (g Guard) Serves(client netip.Addr) bool {
	client = client.Unmap().WithZone("")
	switch {
	case client.IsLoopback():
		return true
	case len(g.Clients) > 0:
		return within(g.Clients, client)
	}
	local := client.IsPrivate() || client.IsLinkLocalUnicast()
	return local && within(g.Attached(), client)
}

// Check returns ErrForbidden unless the proxy may connect to an address.
func (g Guard) Check(to netip.AddrPort) error {
	a, port := to.Addr().Unmap().WithZone(""), to.Port()
	switch {
	case port < 1024 && port != 80 && port != 443:
		return fmt.Errorf("%w: port %d belongs to another protocol", ErrForbidden, port)
	case within(g.Origins, a):
		return nil
	case !public(a):
		return fmt.Errorf("%w: %v is not a public address, and --allow-origin does not list it", ErrForbidden, a)
	case slices.ContainsFunc(g.Attached(), func(p netip.Prefix) bool { return p.Addr() == a }):
		return fmt.Errorf("%w: %v is the router itself, and --allow-origin does not list it", ErrForbidden, a)
	}
	return nil
}

// CheckTarget is Check for a URL that has an address in it. A name is checked by
// the router that resolves it.
func (g Guard) CheckTarget(t Target) error {
	host, port := t.HostPort()
	n, err := strconv.ParseUint(port, 10, 16)
	if err != nil {
		return fmt.Errorf("%w: there is no port %.20s", ErrForbidden, port)
	}
	if a, err := netip.ParseAddr(host); err == nil {
		return g.Check(netip.AddrPortFrom(a, uint16(n)))
	}
	return nil
}

// attachedFor is how long the kernel's list of addresses is believed.
const attachedFor = 2 * time.Second

// KernelAddresses returns a function for Guard.Attached.
func KernelAddresses() func() []netip.Prefix {
	var mu sync.Mutex
	var attached []netip.Prefix
	var read time.Time
	return func() []netip.Prefix {
		mu.Lock()
		defer mu.Unlock()
		if time.Since(read) < attachedFor {
			return attached
		}
		if addrs, err := net.InterfaceAddrs(); err == nil {
			attached, read = nil, time.Now()
			for _, a := range addrs {
				if p, err := netip.ParsePrefix(a.String()); err == nil {
					attached = append(attached, p)
				}
			}
		}
		return attached
	}
}
