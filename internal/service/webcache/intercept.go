package webcache

import (
	"context"
	"encoding/binary"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/earshot-mesh/earshot/internal/service/gate"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
)

// verifyTimeout is how long DNS has to say whether a Host is true.
const verifyTimeout = 2 * time.Second

type destinationKey struct{}

// Intercept makes a server answer the connections that a firewall has redirected
// to it from port 80.
func (p *Proxy) Intercept(server *http.Server) {
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { p.handle(w, r, p.intercepted) })
	server.ConnContext = func(ctx context.Context, c net.Conn) context.Context {
		if to, err := originalDestination(c); err == nil {
			return context.WithValue(ctx, destinationKey{}, to)
		}
		return ctx
	}
}

// intercepted believes Host only if it names where the client was going. Otherwise
// the request goes there all the same, and the cache is neither read nor written.
func (p *Proxy) intercepted(w http.ResponseWriter, r *http.Request) error {
	to, ok := r.Context().Value(destinationKey{}).(netip.AddrPort)
	if !ok || r.Method == http.MethodConnect {
		return refuse(http.StatusBadRequest, "this port takes only HTTP that the firewall has redirected; the proxy is on the --listen port")
	}
	url := r.RequestURI
	if strings.HasPrefix(url, "/") {
		host := r.Host
		if host == "" {
			host = to.String()
		}
		url = "http://" + host + url
	}
	t, err := origin.ParseTarget(url)
	if err != nil || t.Scheme != "http" {
		return refuse(http.StatusBadRequest, "%.200q is not a plain HTTP URL", url)
	}
	if !resolvesTo(r.Context(), t, to) {
		return p.relay.pass(w, r, uncached{target: t, address: to.String(), why: "bypass"})
	}
	return p.serve(w, r, t, nil)
}

// resolvesTo reports whether a target's host and port are those of an address.
func resolvesTo(ctx context.Context, t origin.Target, to netip.AddrPort) bool {
	ctx, cancel := context.WithTimeout(ctx, verifyTimeout)
	defer cancel()
	host, port := t.HostPort()
	addrs, _ := net.DefaultResolver.LookupNetIP(ctx, "ip", host) // if the look-up fails, there are none
	return slices.ContainsFunc(addrs, func(a netip.Addr) bool { return net.JoinHostPort(a.Unmap().String(), port) == to.String() })
}

// originalDestination asks conntrack where a connection was going.
func originalDestination(c net.Conn) (to netip.AddrPort, err error) {
	tcp, ok := gate.Bare(c).(*net.TCPConn)
	if !ok {
		return to, errors.New("not a TCP connection")
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return to, err
	}
	local := tcp.LocalAddr().(*net.TCPAddr).AddrPort()
	local = netip.AddrPortFrom(local.Addr().Unmap(), local.Port())
	// Package unix has no call for this option, but has two whose results are
	// large enough for a socket address.
	failed := raw.Control(func(fd uintptr) {
		if local.Addr().Is4() {
			var v *unix.IPv6Mreq
			v, err = unix.GetsockoptIPv6Mreq(int(fd), unix.SOL_IP, unix.SO_ORIGINAL_DST)
			if err == nil {
				to = netip.AddrPortFrom(netip.AddrFrom4([4]byte(v.Multiaddr[4:])), binary.BigEndian.Uint16(v.Multiaddr[2:]))
			}
			return
		}
		var v *unix.IPv6MTUInfo
		v, err = unix.GetsockoptIPv6MTUInfo(int(fd), unix.SOL_IPV6, unix.SO_ORIGINAL_DST)
		if err == nil {
			to = netip.AddrPortFrom(netip.AddrFrom16(v.Addr.Addr), binary.BigEndian.Uint16(binary.NativeEndian.AppendUint16(nil, v.Addr.Port)))
		}
	})
	err = errors.Join(failed, err)
	if err == nil && to.Addr() == local.Addr().WithZone("") && to.Port() == local.Port() {
		err = errors.New("the connection was not redirected")
	}
	return to, err
}
