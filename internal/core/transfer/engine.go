package transfer

import (
	"context"
	"log/slog"
	"maps"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/internal/saving"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Config is what an Engine needs.
type Config struct {
	Layer     *sublayer.Layer
	Map       func() *routing.Map
	Store     *meshcache.Store
	Directory *directory.Client
	Endpoint  *rpc.Endpoint
	Trust     *trust.Scores
	Period    time.Duration
	Policy    meshcache.Policy
	// Blocked, if not nil, is true of the files that this router neither keeps nor
	// serves. It is still a relay for them. It must not block.
	Blocked func(content.ID) bool
	Without []Mechanism
	Log     *slog.Logger
}

// An Engine is one router's part in every transfer: as downloader, provider,
// relay and bystander.
type Engine struct {
	Config
	self  sublayer.RouterID
	inbox chan envelope
	// admitted takes the size of each newcomer.
	admitted chan int64
	ctx      context.Context // of the tasks
	stop     context.CancelFunc
	tasks    sync.WaitGroup

	// mu is taken for every segment, so nothing that waits is done under it. It
	// also serialises the Policy. Files are keyed by the short id in headers.
	mu             sync.Mutex
	pieces         pieceTable
	hearings       map[transferID]*hearing
	downloads      map[uint64]*download
	intakes        map[uint64]*intake
	senders        map[senderID]*sender
	sources        map[content.ID]*source
	airings        map[pieceID]airing
	last           map[content.ID]bool // our copies that are the mesh's last
	way            way
	meter          saving.Meter
	ignored        []sublayer.Pattern
	ignoredChanged chan struct{}
	warned         time.Time
	stats          Stats
}

// New returns an Engine that handles c.Layer's data and want frames.
func New(c Config) *Engine {
	e := &Engine{
		Config: c, self: c.Map().Self(), inbox: make(chan envelope, maxInbox),
		pieces:         pieceTable{all: map[pieceID]*piece{}},
		hearings:       map[transferID]*hearing{},
		downloads:      map[uint64]*download{},
		intakes:        map[uint64]*intake{},
		senders:        map[senderID]*sender{},
		sources:        map[content.ID]*source{},
		airings:        map[pieceID]airing{},
		last:           map[content.ID]bool{},
		ignoredChanged: make(chan struct{}),
		admitted:       make(chan int64, 1),
	}
	e.ctx, e.stop = context.WithCancel(context.Background())
	c.Layer.Handle(sublayer.KindData, e.onData)
	c.Layer.Handle(sublayer.KindWant, e.onMessage)
	c.Layer.HandleOverheard(e.onOverheard)
	adoptCall.Handle(c.Endpoint, e.onAdopt)
	return e
}

// Run answers other routers until ctx ends, and then ends every transfer.
func (e *Engine) Run(ctx context.Context) {
	tick := time.NewTicker(time.Second)
	defer tick.Stop()
	e.tasks.Go(e.guardLastCopies)
	for {
		select {
		case in := <-e.inbox:
			e.dispatch(in)
		case now := <-tick.C:
			e.expire(now)
		case <-ctx.Done():
			e.mu.Lock()
			e.stop()
			e.mu.Unlock()
			e.tasks.Wait()
			return
		}
	}
}

// start runs a task unless the Engine has stopped. The caller holds the lock.
func (e *Engine) start(task func()) bool {
	if e.ctx.Err() != nil {
		return false
	}
	e.tasks.Go(task)
	return true
}

func (e *Engine) expire(now time.Time) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.pieces.expire(now)
	maps.DeleteFunc(e.airings, func(_ pieceID, a airing) bool { return now.Sub(a.at) > airedFor })
	maps.DeleteFunc(e.hearings, func(_ transferID, h *hearing) bool { return now.Sub(h.heard) > 2*transferEnds })
	e.updateIgnored()
}

// EndPeriod returns the Demand for this router's profile.
func (e *Engine) EndPeriod() uint32 {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.meter.EndPeriod()
}

func (e *Engine) blocked(id content.ID) bool { return e.Blocked != nil && e.Blocked(id) }

// warn logs trouble with the disk. When that has gone, there is some for every chunk.
func (e *Engine) warn(what string, id content.ID, err error) {
	e.mu.Lock()
	due := time.Since(e.warned) >= warnEvery
	if due {
		e.warned = time.Now()
	}
	e.mu.Unlock()
	if due {
		e.Log.Warn(what, "file", id, "error", err)
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
