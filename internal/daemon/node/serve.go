package node

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/earshot-mesh/earshot/internal/service/gate"
)

// drainFor leaves time to save the cache before procd kills, after 5 s.
const drainFor = time.Second

// A door is the HTTP socket. It outlasts a Node, so that a client who comes
// during a reload waits and is not refused.
type door struct {
	addr   string
	socket *os.File
}

// open returns a listener on addr, which may be closed without closing the door.
func (d *door) open(addr string) (net.Listener, error) {
	if d.socket != nil && d.addr == addr {
		return net.FileListener(d.socket)
	}
	d.close()
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --listen", err)
	}
	if d.socket, err = listener.(*net.TCPListener).File(); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	d.addr = addr
	return listener, nil
}

func (d *door) close() {
	if d.socket != nil {
		d.socket.Close()
		d.socket = nil
	}
}

func (n *Node) serve(ctx context.Context, listener net.Listener) error {
	return n.serveHTTP(ctx, &http.Server{Handler: n.Handler}, listener, classify)
}

// serveHTTP runs a server, within the limits, until ctx ends.
func (n *Node) serveHTTP(ctx context.Context, server *http.Server, listener net.Listener, classify gate.Classifier) error {
	server.BaseContext = func(net.Listener) context.Context { return ctx }
	server.ErrorLog = slog.NewLogLogger(n.log.Handler(), slog.LevelWarn)
	failed := make(chan error, 1)
	go func() { failed <- clients.Serve(server, listener, classify) }()
	select {
	case err := <-failed:
		return fmt.Errorf("serve HTTP on %v: %w", listener.Addr(), err)
	case <-ctx.Done():
	}
	drain, cancel := context.WithTimeout(context.Background(), drainFor)
	defer cancel()
	if err := server.Shutdown(drain); !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return server.Close()
}
