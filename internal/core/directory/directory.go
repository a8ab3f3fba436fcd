package directory

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory/dicas"
	"github.com/earshot-mesh/earshot/internal/mesh/overlay"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// callTimeout bounds a call to a router that the map still shows.
	callTimeout = 4 * time.Second
	// slowCall is short of askNextAfter, since the next winner's answer ends a call.
	slowCall = askNextAfter * 9 / 10
)

// Config is what a Directory needs.
type Config struct {
	Endpoint *rpc.Endpoint
	Layer    *sublayer.Layer
	Map      func() *routing.Map
	// UpdateProfile changes what this router says about itself on the map.
	UpdateProfile func(func(*routing.Profile))
	// Store must have been opened with News.Changed as its callback.
	Store *meshcache.Store
	News  *News
	// Trust is this router's opinion of the others. Transfers inform it.
	Trust    *trust.Scores
	Period   time.Duration
	Exponent float64
	// DiCAS lets Request take an answer that is cached in the cluster.
	DiCAS bool
	Log   *slog.Logger
}

// A Directory is one router's part in the directory: as an asker, a holder, a
// keeper and, when its turn comes, the manager.
type Directory struct {
	Config

	prober *trust.Prober

	mu       sync.Mutex
	overlay  *overlay.Overlay
	ring     *Ring
	ringMap  *routing.Map
	ledger   *Ledger
	registry *Registry
	manager  *replicamgr.Manager

	allowances allowances

	answers       dicas.Cache[content.ID, Info]
	cachedAnswers uint64
	rulings       map[ruling]int // the tries that each has left
}

// A Client is what the rest of the router asks the directory through.
type Client = Directory

// Hit counts a request that needed no look-up.
func (d *Directory) Hit(id content.ID) { d.News.Hit(id) }

// Evicted says that a copy has gone with its keeper's consent, so that the keeper
// is not told again.
func (d *Directory) Evicted(id content.ID) { d.News.Known(id) }

// New returns a Directory that answers calls on c.Endpoint.
func New(c Config) *Directory {
	d := &Directory{
		Config: c, ring: NewRing(nil),
		ledger: NewLedger(), registry: NewRegistry(), manager: replicamgr.NewManager(c.Exponent, c.Period),
		allowances: allowances{}, rulings: map[ruling]int{},
	}
	d.prober = trust.NewProber(trust.Config{Layer: c.Layer, Map: c.Map, Scores: d.Trust, Complain: d.complain, Log: c.Log})
	d.answerCalls()
	return d
}

// Run keeps the keepers and the manager informed until ctx ends.
func (d *Directory) Run(ctx context.Context) {
	var running sync.WaitGroup
	running.Go(func() { newReporter(d).run(ctx) })
	running.Go(func() { d.keep(ctx) })
	running.Go(func() { d.prober.Run(ctx) })
	running.Go(func() { d.serve(ctx) })
	running.Go(func() { d.tend(ctx) })
	running.Wait()
}

// view returns the latest map and its ring.
func (d *Directory) view() (*routing.Map, *Ring) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.viewLocked()
}

func (d *Directory) viewLocked() (*routing.Map, *Ring) {
	if m := d.Map(); m != d.ringMap {
		d.overlay = overlay.Of(m)
		if members := membersOf(m, d.overlay); !slices.Equal(members, d.ring.members) {
			d.ring = NewRing(members)
		}
		d.ringMap = m
	}
	return d.ringMap, d.ring
}

// Overlay returns the latest map and its clusters.
func (d *Directory) Overlay() (*routing.Map, *overlay.Overlay) {
	d.mu.Lock()
	defer d.mu.Unlock()
	m, _ := d.viewLocked()
	return m, d.overlay
}

// Keeper returns the keeper of a position.
func (d *Directory) Keeper(position uint32) sublayer.RouterID {
	_, ring := d.view()
	return ring.Winners(position, 1)[0].ID
}

// Status is what a router keeps for the mesh.
type Status struct {
	Files   int `json:"files"`
	Records int `json:"records"`
	// CachedAnswers counts the look-ups that it answered in a keeper's stead.
	CachedAnswers uint64 `json:"cached_answers"`
}

// Status returns the Status.
func (d *Directory) Status() Status {
	d.mu.Lock()
	defer d.mu.Unlock()
	return Status{len(d.ledger.entries), len(d.registry.records), d.cachedAnswers}
}

// call is m.Call within callTimeout. A slow one has its route probed.
func call[Request, Reply any](ctx context.Context, d *Directory, m rpc.Method[Request, Reply], to sublayer.RouterID, r Request) (Reply, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	if to != d.Map().Self() {
		defer time.AfterFunc(slowCall, func() { d.doubt(to) }).Stop()
	}
	return m.Call(ctx, d.Endpoint, to, r)
}
