package webcache

import (
	"context"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/earshot-mesh/earshot/internal/service/gate"
	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
)

// lingerFor is how long a tunnel's other direction may go on after one has ended.
const lingerFor = time.Minute

// tunnel answers CONNECT. What goes through is TLS, which we neither read nor keep.
func (p *Proxy) tunnel(w http.ResponseWriter, r *http.Request) error {
	host, port, err := net.SplitHostPort(r.RequestURI)
	if err != nil || host == "" {
		return refuse(http.StatusBadRequest, "CONNECT takes a host and a port, like example.org:443, not %.200q", r.RequestURI)
	}
	if port != "443" {
		return refuse(http.StatusForbidden, "CONNECT goes only to port 443, not to %.20s", port)
	}
	server, err := p.gateway.Origin.Dial(r.Context(), r.RequestURI)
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
	p.stats.tunnels.Add(1)

	// If a write fails, so do the copies, which end the tunnel.
	_, _ = io.WriteString(client, "HTTP/1.1 200 Connection established\r\n\r\n")
	_, _ = io.CopyN(server, buffered, int64(buffered.Reader.Buffered()))
	sent := make(chan struct{})
	go func() {
		defer close(sent)
		pour(server, gate.Bare(client))
	}()
	p.stats.passedBytes.Add(pour(gate.Bare(client), server))
	<-sent
	return nil
}

// pour copies one direction of a tunnel, and passes on its end.
func pour(to, from net.Conn) int64 {
	n, err := io.Copy(to, from)
	if half, ok := to.(*net.TCPConn); !ok || err != nil || half.CloseWrite() != nil || to.SetReadDeadline(time.Now().Add(lingerFor)) != nil {
		to.Close()
	}
	return n
}
