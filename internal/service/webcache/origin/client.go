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

// A Client makes requests for the proxy. It follows no redirects, and neither
// asks for compression nor undoes it.
type Client struct {
	Guard
	// Via is this router's entry in the field of that name.
	Via string

	dialer    net.Dialer
	transport *http.Transport
}

// NewClient returns a Client that names itself in Via by a pseudonym.
func NewClient(g Guard, pseudonym string) *Client {
	c := &Client{Guard: g, Via: "1.1 " + pseudonym}
	// The check is on the very address being connected to, so a name that changes
	// its answer gains nothing.
	c.dialer = net.Dialer{Timeout: dialTimeout, Control: func(_, address string, _ syscall.RawConn) error {
		to, err := netip.ParseAddrPort(address)
		if err != nil {
			return err
		}
		return g.Check(to)
	}}
	c.transport = &http.Transport{
		DialContext: c.dialer.DialContext, DisableCompression: true,
		TLSHandshakeTimeout: dialTimeout, ResponseHeaderTimeout: HeaderTimeout, ExpectContinueTimeout: time.Second,
		IdleConnTimeout: idleTimeout, MaxIdleConns: maxIdle, MaxIdleConnsPerHost: maxIdle / 2, MaxResponseHeaderBytes: maxHeader,
	}
	return c
}

// Dial opens a TCP connection.
func (c *Client) Dial(ctx context.Context, address string) (net.Conn, error) {
	return c.dialer.DialContext(ctx, "tcp", address)
}

// RoundTrip implements http.RoundTripper, but changes the request's header.
func (c *Client) RoundTrip(r *http.Request) (*http.Response, error) {
	r.Header.Add("Via", c.Via)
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
