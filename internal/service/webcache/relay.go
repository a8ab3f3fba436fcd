package webcache

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httputil"
	"slices"
	"sync/atomic"
	"time"

	"github.com/earshot-mesh/earshot/internal/service/gate"
	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
)

// A relay carries requests and tunnels over plain IP routes, and stores nothing.
type relay struct {
	client   *origin.Client
	latest   func(ctx context.Context, key string) *index.Entry
	withdraw func(key string)
	stats    *counters
	log      *slog.Logger
}

// An uncached says how a request is to be relayed.
type uncached struct {
	target origin.Target
	// address, if not empty, is connected to in place of the target's host.
	address string
	// why is the fwd of Cache-Status.
	why     string
	inspect inspector
	// response is set if the request has been made already.
	response *http.Response
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// pass relays one request. It returns an error only if it has written nothing.
func (rl *relay) pass(w http.ResponseWriter, r *http.Request, how uncached) (failed error) {
	if resp := how.response; resp != nil {
		body := resp.Body
		defer body.Close()
		defer context.AfterFunc(r.Context(), func() { body.Close() })()
	}
	proxy := httputil.ReverseProxy{
		FlushInterval: -1,
		ErrorLog:      slog.NewLogLogger(rl.log.Handler(), slog.LevelDebug),
		Rewrite: func(pr *httputil.ProxyRequest) {
			pr.Out.URL, pr.Out.Host = how.target.URL(), how.target.Host
			if how.address != "" {
				pr.Out.URL.Host = how.address
			}
		},
		Transport: roundTripper(func(out *http.Request) (*http.Response, error) {
			if how.response != nil {
				return how.response, nil
			}
			resp, err := rl.client.RoundTrip(out)
			if err != nil {
				return nil, failure(how.target, gateway.Failure(err))
			}
			return resp, nil
		}),
		ModifyResponse: func(resp *http.Response) error {
			if how.inspect != nil {
				if err := how.inspect(resp.StatusCode, resp.Header); err != nil {
					return err
				}
			}
			if how.address == "" {
				rl.invalidate(r, how.target, resp)
			}
			rl.stats.passes.Add(1)
			if resp.StatusCode != http.StatusSwitchingProtocols {
				resp.Body = counted{resp.Body, &rl.stats.passedBytes}
			}
			w.Header()["Content-Type"] = nil // or net/http would guess one
			resp.Header.Add("Via", rl.client.Via())
			resp.Header.Add("Cache-Status", fmt.Sprintf("%s; fwd=%s; fwd-status=%d; detail=pass", cacheName, how.why, resp.StatusCode))
			return nil
		},
		ErrorHandler: func(_ http.ResponseWriter, _ *http.Request, err error) { failed = err },
	}
	proxy.ServeHTTP(w, r)
	return failed
}

// A counted body adds what is read of it to a total.
type counted struct {
	io.ReadCloser
	total *atomic.Int64
}

func (c counted) Read(b []byte) (int, error) {
	n, err := c.ReadCloser.Read(b)
	c.total.Add(int64(n))
	return n, err
}

// invalidate forgets what an unsafe request may have changed (RFC 9111, 4.4).
func (rl *relay) invalidate(r *http.Request, t origin.Target, resp *http.Response) {
	if resp.StatusCode >= http.StatusBadRequest ||
		slices.Contains([]string{http.MethodGet, http.MethodHead, http.MethodOptions, http.MethodTrace}, r.Method) {
		return
	}
	keys := []string{index.Key(t.String())}
	for _, name := range []string{"Location", "Content-Location"} {
		// One origin has no say over another's responses.
		if other, err := t.Resolve(resp.Header.Get(name)); err == nil && other.Scheme == t.Scheme && other.Host == t.Host {
			keys = append(keys, index.Key(other.String()))
		}
	}
	slices.Sort(keys)
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), findTimeout)
	defer cancel()
	for _, key := range slices.Compact(keys) {
		if e := rl.latest(ctx, key); e != nil && e.Web != nil {
			rl.withdraw(key)
		}
	}
}

// lingerFor is how long a tunnel's other direction may go on after one has ended.
const lingerFor = time.Minute

// tunnel answers CONNECT. What goes through is TLS, which we neither read nor keep.
func (rl *relay) tunnel(w http.ResponseWriter, r *http.Request) error {
	host, port, err := net.SplitHostPort(r.RequestURI)
	if err != nil || host == "" {
		return refuse(http.StatusBadRequest, "CONNECT takes a host and a port, like example.org:443, not %.200q", r.RequestURI)
	}
	if port != "443" {
		return refuse(http.StatusForbidden, "CONNECT goes only to port 443, not to %.20s", port)
	}
	server, err := rl.client.Dial(r.Context(), r.RequestURI)
	if err != nil {
		return failure(origin.Target{Host: host}, gateway.Failure(err))
	}
	defer server.Close()
	client, buffered, err := http.NewResponseController(w).Hijack()
	if err != nil {
		return refuse(http.StatusInternalServerError, "cannot take over the connection: %w", err)
	}
	defer client.Close()
	defer context.AfterFunc(r.Context(), func() { client.Close(); server.Close() })()
	rl.stats.tunnels.Add(1)

	// If a write fails, so do the copies, which end the tunnel.
	_, _ = io.WriteString(client, "HTTP/1.1 200 Connection established\r\n\r\n")
	_, _ = io.CopyN(server, buffered, int64(buffered.Reader.Buffered()))
	sent := make(chan struct{})
	go func() {
		defer close(sent)
		copyOneWay(server, gate.Bare(client))
	}()
	rl.stats.passedBytes.Add(copyOneWay(gate.Bare(client), server))
	<-sent
	return nil
}

// copyOneWay copies one direction of a tunnel, and passes on its end.
func copyOneWay(to, from net.Conn) int64 {
	n, err := io.Copy(to, from)
	// Only the end of this direction is passed on, since the other may have more to say.
	tcp, ok := to.(*net.TCPConn)
	halfClosed := ok && err == nil && tcp.CloseWrite() == nil && to.SetReadDeadline(time.Now().Add(lingerFor)) == nil
	if !halfClosed {
		to.Close()
	}
	return n
}
