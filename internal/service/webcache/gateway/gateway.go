// Package gateway brings web responses into the mesh. Every router can do so for
// its own clients, and one with an uplink does it for the others too.
package gateway

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/lru"
	"github.com/earshot-mesh/earshot/internal/base/ttr"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
	"github.com/earshot-mesh/earshot/routing"
)

// Config is what a Gateway needs.
type Config struct {
	Index     *index.Index
	Origin    *origin.Client
	Engine    *transfer.Engine
	Directory *directory.Client
	Map       func() *routing.Map
	TTR       ttr.Rule
	Log       *slog.Logger
}

// A Gateway is one router's part in fetching from the web.
type Gateway struct {
	Config
	// Open is set while it fetches for other routers.
	Open atomic.Bool
	// Requests counts those made of origins, and Bytes the bodies brought in.
	Requests, Bytes atomic.Int64

	ctx    context.Context // of the tasks
	stop   context.CancelFunc
	tasks  sync.WaitGroup
	claims *lru.Map[string, claimed]
	broken *lru.Map[content.ID, struct{}]

	// mu also guards every source and cursor.
	mu       sync.Mutex
	flights  map[string]*flight
	sources  map[content.ID]*source
	watchers map[*watcher]bool
	cursors  int
	// The bytes of blocks in memory that have yet to be asked for, and the rest.
	ahead, behind int
	errands       int
}

// New returns a Gateway that answers calls on the Index's endpoint.
func New(c Config) *Gateway {
	g := &Gateway{
		Config: c, claims: lru.New[string, claimed](maxClaims), broken: lru.New[content.ID, struct{}](maxSources),
		flights: map[string]*flight{}, sources: map[content.ID]*source{}, watchers: map[*watcher]bool{},
	}
	g.ctx, g.stop = context.WithCancel(context.Background())
	fetchCall.Handle(c.Index.Endpoint, g.onFetch)
	brokenCall.Handle(c.Index.Endpoint, g.onBroken)
	claimCall.Handle(c.Index.Endpoint, g.onClaim)
	return g
}

// Run frees what is idle until ctx ends, and then ends every fetch.
func (g *Gateway) Run(ctx context.Context) {
	tick := time.NewTicker(sweepEvery)
	defer tick.Stop()
	for {
		select {
		case now := <-tick.C:
			g.sweep(now)
		case <-ctx.Done():
			g.mu.Lock()
			g.stop()
			g.mu.Unlock()
			g.tasks.Wait()
			g.Origin.Close()
			return
		}
	}
}

// start runs a task unless the Gateway has stopped. The caller holds the lock.
func (g *Gateway) start(task func()) bool {
	if g.ctx.Err() != nil {
		return false
	}
	g.tasks.Go(task)
	return true
}

// Later runs an errand that no client should wait for. It may be dropped.
func (g *Gateway) Later(errand func(context.Context)) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.errands == maxErrands {
		return
	}
	g.errands++
	g.start(func() {
		ctx, cancel := context.WithTimeout(g.ctx, errandTimeout)
		defer cancel()
		errand(ctx)
		g.mu.Lock()
		defer g.mu.Unlock()
		g.errands--
	})
}

// publish tells a record's keeper. If that fails, the next to ask comes here.
func (g *Gateway) publish(e *index.Entry) {
	g.Later(func(ctx context.Context) {
		if _, err := g.Directory.Put(ctx, e.Signed); err != nil {
			g.Log.Debug("a keeper missed a URL's record", "error", err)
		}
	})
}

// Withdraw makes this router and the keeper forget the response at a key.
func (g *Gateway) Withdraw(key string) {
	e, err := g.Index.Withdraw(key)
	if err != nil {
		g.Log.Warn("cannot remove a URL's record", "error", err)
	}
	g.publish(e)
}
