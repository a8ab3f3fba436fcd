package origin

import (
	"context"
	"net"
	"net/http"
	"net/netip"
	"syscall"
	"time"
)

const (
	dialTimeout = 10 * time.Second
	// HeaderTimeout leaves room for a long poll.
	HeaderTimeout = 2 * time.Minute
	idleTimeout   = 30 * time.Second
	maxIdle       = 16
	maxHeader     = 64 << 10
)

// A Dialer opens a TCP connection to a host and port. It calls check with each address
// that it is about to connect to, and does not connect if that returns an error.
type Dialer func(ctx context.Context, address string, check func(netip.AddrPort) error) (net.Conn, error)

// KernelDialer is the Dialer of real sockets. It checks the very address being connected
// to, so a name that changes its answer between two look-ups gains nothing.
func KernelDialer(ctx context.Context, address string, check func(netip.AddrPort) error) (net.Conn, error) {
	d := net.Dialer{Timeout: dialTimeout, Control: func(_, address string, _ syscall.RawConn) error {
		to, err := netip.ParseAddrPort(address)
		if err != nil {
			return err
		}
		return check(to)
	}}
	return d.DialContext(ctx, "tcp", address)
}

// A Client makes requests for the proxy. It follows no redirects, and neither
// asks for compression nor undoes it.
type Client struct {
	guard     Guard
	dial      Dialer
	via       string
	transport *http.Transport
}

// NewClient returns a Client that names itself in Via by a pseudonym.
func NewClient(g Guard, dial Dialer, pseudonym string) *Client {
	c := &Client{guard: g, dial: dial, via: "1.1 " + pseudonym}
	c.transport = &http.Transport{
		DialContext:         func(ctx context.Context, _, address string) (net.Conn, error) { return c.Dial(ctx, address) },
		DisableCompression:  true,
		TLSHandshakeTimeout: dialTimeout, ResponseHeaderTimeout: HeaderTimeout, ExpectContinueTimeout: time.Second,
		IdleConnTimeout: idleTimeout, MaxIdleConns: maxIdle, MaxIdleConnsPerHost: maxIdle / 2, MaxResponseHeaderBytes: maxHeader,
	}
	return c
}

// Via returns this router's entry in the field of that name.
func (c *Client) Via() string { return c.via }

// CheckTarget returns ErrForbidden if a URL has an address in it that Dial would refuse.
func (c *Client) CheckTarget(t Target) error { return c.guard.CheckTarget(t) }

// Dial opens a TCP connection, if the Guard allows it.
func (c *Client) Dial(ctx context.Context, address string) (net.Conn, error) {
	return c.dial(ctx, address, c.guard.Check)
}

// RoundTrip implements http.RoundTripper, but changes the request's header.
func (c *Client) RoundTrip(r *http.Request) (*http.Response, error) {
	r.Header.Add("Via", c.via)
	if r.Header["User-Agent"] == nil {
		r.Header.Set("User-Agent", "") // or net/http would send its own
	}
	return c.transport.RoundTrip(r)
}

// Get makes a GET request.
func (c *Client) Get(ctx context.Context, t Target, h http.Header) (*http.Response, error) {
	r := &http.Request{Method: http.MethodGet, URL: t.URL(), Header: h.Clone()}
	return c.RoundTrip(r.WithContext(ctx))
}

// Close closes the connections that are idle.
func (c *Client) Close() { c.transport.CloseIdleConnections() }
