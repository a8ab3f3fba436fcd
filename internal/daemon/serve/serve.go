// Package serve runs the daemon's HTTP servers, within the limits that package gate
// sets on clients, and stops them in good time.
package serve

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/earshot-mesh/earshot/internal/service/gate"
)

// drainFor leaves time to save the cache before procd kills, after 5 s.
const drainFor = time.Second

// clients guards the process's memory, so all ports share it, across reloads.
var clients = gate.New()

// classify says which of the limits a request on the main port counts against.
func classify(r *http.Request) gate.Class {
	switch {
	case r.Method == http.MethodConnect || r.URL.IsAbs():
		return classifyWeb(r)
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		return gate.Upload
	case strings.HasPrefix(r.URL.Path, "/api/") || r.URL.Path == "/" || r.URL.Path == "/healthz" || r.URL.Path == "/metrics":
		return gate.Question
	}
	return gate.Download
}

func classifyWeb(r *http.Request) gate.Class {
	if r.Method == http.MethodConnect || strings.EqualFold(r.Header.Get("Upgrade"), "websocket") {
		return gate.Tunnel
	}
	return gate.Download
}

// Main serves the router's main port, until ctx ends.
func Main(ctx context.Context, handler http.Handler, listener net.Listener, log *slog.Logger) error {
	return run(ctx, &http.Server{Handler: handler}, listener, classify, log)
}

// Web serves a port on which every request is for the proxy, until ctx ends.
func Web(ctx context.Context, server *http.Server, listener net.Listener, log *slog.Logger) error {
	return run(ctx, server, listener, classifyWeb, log)
}

func run(ctx context.Context, server *http.Server, listener net.Listener, classify gate.Classifier, log *slog.Logger) error {
	server.BaseContext = func(net.Listener) context.Context { return ctx }
	server.ErrorLog = slog.NewLogLogger(log.Handler(), slog.LevelWarn)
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
