package lab

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"time"
)

// Dial connects from inside the namespace. The host must be an IP address or
// localhost, since a name would be looked up on the host's network.
func (ns *Namespace) Dial(ctx context.Context, network, address string) (conn net.Conn, err error) {
	address, err = literal(address)
	if err != nil {
		return nil, err
	}
	err = ns.Do(func() (err error) {
		conn, err = new(net.Dialer).DialContext(ctx, network, address)
		return err
	})
	return conn, err
}

// Listen listens for streams inside the namespace.
func (ns *Namespace) Listen(network, address string) (l net.Listener, err error) {
	address, err = literal(address)
	if err != nil {
		return nil, err
	}
	err = ns.Do(func() (err error) {
		l, err = net.Listen(network, address)
		return err
	})
	return l, err
}

// ListenPacket listens for datagrams inside the namespace.
func (ns *Namespace) ListenPacket(network, address string) (conn net.PacketConn, err error) {
	address, err = literal(address)
	if err != nil {
		return nil, err
	}
	err = ns.Do(func() (err error) {
		conn, err = net.ListenPacket(network, address)
		return err
	})
	return conn, err
}

// Transport returns a new HTTP transport that dials from inside the namespace.
func (ns *Namespace) Transport() *http.Transport {
	return &http.Transport{DialContext: ns.Dial, DisableCompression: true, IdleConnTimeout: 30 * time.Second}
}

// ProxyClient returns a new HTTP client whose proxy is the router's daemon.
func (r *Router) ProxyClient() *http.Client {
	transport := r.Transport()
	transport.Proxy = http.ProxyURL(&url.URL{Scheme: "http", Host: ListenAddr})
	return &http.Client{Transport: transport}
}

// Forward carries each connection to l, which may be on the host, to address
// inside the namespace. It returns when l fails or is closed.
func (ns *Namespace) Forward(l net.Listener, address string) error {
	for {
		outside, err := l.Accept()
		if err != nil {
			return err
		}
		go func() {
			defer outside.Close()
			inside, err := ns.Dial(context.Background(), "tcp", address)
			if err != nil {
				return
			}
			defer inside.Close()
			go func() {
				_, _ = io.Copy(inside, outside)
				_ = inside.(*net.TCPConn).CloseWrite()
			}()
			_, _ = io.Copy(outside, inside)
		}()
	}
}

func literal(address string) (string, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return "", err
	}
	if host == "localhost" {
		host = "127.0.0.1"
	}
	if _, err := netip.ParseAddr(host); err != nil && host != "" {
		return "", fmt.Errorf("the lab has no DNS: give an IP address in place of %q", host)
	}
	return net.JoinHostPort(host, port), nil
}
