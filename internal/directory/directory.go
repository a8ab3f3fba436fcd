package directory

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/overlay"
	"github.com/earshot-mesh/earshot/internal/rpc"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// callTimeout bounds a call to a router that the map still shows.
const callTimeout = 4 * time.Second

// Config is what a Directory needs.
type Config struct {
	Endpoint *rpc.Endpoint
	Map      func() *routing.Map
	// Store must have been opened with News.Changed as its callback.
	Store *meshcache.Store
	News  *News
	// Advised takes a keeper's news of a file that this router holds.
	Advised  func(Advice)
	Period   time.Duration
	Exponent float64
	Log      *slog.Logger
}

// A Directory is one router's part in the directory: as an asker, a holder, a
// keeper and, when its turn comes, the manager.
type Directory struct {
	Config

	mu       sync.Mutex
	overlay  *overlay.Overlay
	ring     *Ring
	ringMap  *routing.Map
	ledger   *Ledger
	registry *Registry
	manager  *replicamgr.Manager
}

// New returns a Directory that answers calls on c.Endpoint.
func New(c Config) *Directory {
	d := &Directory{
		Config: c, ring: NewRing(nil),
		ledger: NewLedger(), registry: NewRegistry(), manager: replicamgr.NewManager(c.Exponent, c.Period),
	}
	d.answerCalls()
	return d
}

// Run keeps the keepers and the manager informed until ctx ends.
func (d *Directory) Run(ctx context.Context) {
	var running sync.WaitGroup
	running.Go(func() { newReporter(d).run(ctx) })
	running.Go(func() { d.keep(ctx) })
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
}

// Status returns the Status.
func (d *Directory) Status() Status {
	d.mu.Lock()
	defer d.mu.Unlock()
	return Status{len(d.ledger.entries), len(d.registry.records)}
}

// call is m.Call within callTimeout.
func call[Request, Reply any](ctx context.Context, d *Directory, m rpc.Method[Request, Reply], to sublayer.RouterID, r Request) (Reply, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return m.Call(ctx, d.Endpoint, to, r)
}
