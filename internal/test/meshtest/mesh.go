package meshtest

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A Router is a sub-layer with its routing, and nothing above them.
type Router struct {
	*routing.Router
	Layer *sublayer.Layer
	// Stop returns when the router has stopped.
	Stop func()
}

// ID is the id of the Router at port n.
func ID(n int) sublayer.RouterID { return sublayer.RouterID(100 + n) }

// Start runs a Router at port n until the test ends. Setup, if not nil, is
// called first, to set handlers.
func (a *Air) Start(t testing.TB, n int, key sublayer.Key, forwarding sublayer.Forwarding, setup func(*Router)) *Router {
	epoch := rand.Uint32()
	r := &Router{Layer: sublayer.New(sublayer.Config{ID: ID(n), Epoch: epoch, Key: key, Forwarding: forwarding, Conn: a.Port(n, nil)})}
	r.Router = routing.New(r.Layer, routing.Config{ID: ID(n), Epoch: epoch, Log: slog.New(slog.DiscardHandler)})
	r.SetRadios([]routing.Radio{{Interface: Interface}})
	if setup != nil {
		setup(r)
	}
	running := task.NewGroup()
	running.Go(r.Run)
	running.Go(func(ctx context.Context) {
		if err := r.Layer.Run(ctx); err != nil {
			t.Errorf("router %d: %v", n, err)
		}
	})
	r.Stop = running.Stop
	t.Cleanup(r.Stop)
	return r
}

// Grid joins w×h ports, numbered row by row, each to its four neighbours.
func (a *Air) Grid(w, h int, delivery float64) {
	for n := range w * h {
		if n%w > 0 {
			a.Join(n-1, n, delivery)
		}
		if n >= w {
			a.Join(n-w, n, delivery)
		}
	}
}

// Await fails the test unless done becomes true within limit.
func Await(t testing.TB, limit time.Duration, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(limit); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("after %v, still waiting until %s", limit, what)
		}
	}
}
