package node

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/earshot-mesh/earshot/internal/config"
	"github.com/earshot-mesh/earshot/internal/udp"
	"github.com/earshot-mesh/earshot/internal/version"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	maxHeaderBytes = 32 << 10
	headerTimeout  = 20 * time.Second
	idleTimeout    = 2 * time.Minute
	// drainFor leaves time to save the cache before procd kills, after 5 s.
	drainFor = time.Second
)

// Run is the daemon: a Node on this machine's sockets, until ctx ends.
func Run(ctx context.Context, c config.Config, log *slog.Logger) error {
	listener, err := net.Listen("tcp", c.Listen)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --listen", err)
	}
	defer listener.Close()

	key := sublayer.NewKey() // a router that is alone shares its key with nobody
	var socket *udp.Conn
	var conn sublayer.Conn
	if len(c.MeshInterfaces) > 0 {
		if key, err = c.MeshKey(); err != nil {
			return err
		}
		if socket, err = udp.Listen(); err != nil {
			return err
		}
		defer socket.Close()
		conn = socket
	}
	n, err := New(c, key, conn, log)
	if err != nil {
		return err
	}

	tasks := []func(context.Context) error{func(ctx context.Context) error { return n.serve(ctx, listener) }}
	if socket != nil {
		n.wireInterfaces(socket)
	}
	log.Info("serving", "version", version.Version, "id", n.Identity.ID, "name", c.Name, "listen", listener.Addr(), "data", c.DataDir)
	return n.Run(ctx, tasks...)
}

func (n *Node) serve(ctx context.Context, listener net.Listener) error {
	server := &http.Server{
		Handler:           n.Handler,
		MaxHeaderBytes:    maxHeaderBytes,
		ReadHeaderTimeout: headerTimeout,
		IdleTimeout:       idleTimeout,
		BaseContext:       func(net.Listener) context.Context { return ctx },
		ErrorLog:          slog.NewLogLogger(n.log.Handler(), slog.LevelDebug),
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return fmt.Errorf("serve HTTP: %w", err)
	case <-ctx.Done():
	}
	drain, cancel := context.WithTimeout(context.Background(), drainFor)
	defer cancel()
	if err := server.Shutdown(drain); !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return server.Close()
}
