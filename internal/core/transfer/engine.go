package transfer

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/core/admission"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/transfer/baseline"
	"github.com/earshot-mesh/earshot/internal/core/transfer/download"
	"github.com/earshot-mesh/earshot/internal/core/transfer/mixing"
	"github.com/earshot-mesh/earshot/internal/core/transfer/passing"
	"github.com/earshot-mesh/earshot/internal/core/transfer/piece"
	"github.com/earshot-mesh/earshot/internal/core/transfer/save"
	"github.com/earshot-mesh/earshot/internal/core/transfer/serve"
	"github.com/earshot-mesh/earshot/internal/core/transfer/wire"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Config is what an Engine needs.
type Config struct {
	Layer     *sublayer.Layer
	Endpoint  *rpc.Endpoint
	Map       func() *routing.Map
	Trust     *trust.Scores
	Store     *meshcache.Store
	Directory *directory.Client
	Policy    meshcache.Policy
	// Blocked is true of the files that this router neither keeps nor serves. It is
	// still a relay for them. Blocked must not wait.
	Blocked func(content.ID) bool
	Period  time.Duration
	Without []Mechanism
	Log     *slog.Logger
}

func (c *Config) uses(m Mechanism) bool { return !slices.Contains(c.Without, m) }

// An Engine is one router's part in every transfer: as downloader, provider, relay
// and bystander. It has no state of its own.
type Engine struct {
	tasks     *task.Group
	admission *admission.Controller
	pieces    *piece.Table
	sources   *download.Sources
	downloads *download.Manager
	server    *serve.Server
	watcher   *passing.Watcher
	filter    *passing.Filter

	segments *segmentHandler
	wants    *wantHandler
	opener   *opener
	adopter  *adopter
}

// New returns an Engine that handles the layer's data and want frames, and the calls
// about adoption and advice.
func New(c Config) *Engine {
	self, disk := c.Map().Self(), local.NewDiskLog(c.Log)
	send := func(route sublayer.Route, m *wire.Message) { _ = c.Layer.Send(m.Frame(route, 0)) } // see wire.Sender
	mesh := &trustedMesh{plain: c.Map, trust: c.Trust, useTrees: c.uses(Trees)}
	policy, hooks := baseline.PathDelay(c.Policy, c.Map, send)
	coder := serve.Plain
	if c.uses(Mixing) {
		coder = serve.Coder{Plan: mixing.Plan, Gather: mixing.Gather}
	}

	e := &Engine{tasks: task.NewGroup(), pieces: piece.NewTable(), sources: new(download.Sources), filter: passing.NewFilter()}
	e.admission = admission.New(admission.Config{Policy: policy, Store: c.Store, Keepers: c.Directory, Blocked: c.Blocked, Warn: disk.Warn})
	writer := save.NewWriter(c.Store, e.admission, send, disk)
	e.downloads = download.NewManager(download.Config{
		Mesh: mesh, Map: c.Map, Scores: c.Trust, Describe: c.Directory.Describe,
		Send: send, FirstWant: hooks.Asking, Listening: c.uses(Listening),
		Pieces: e.pieces, Sources: e.sources, Store: c.Store, Admission: e.admission, Writer: writer,
		Tasks: e.tasks, Disk: disk, Log: c.Log,
	})
	e.server = serve.New(serve.Config{
		Radio: c.Layer, Send: send, Coder: coder, Listening: c.uses(Listening),
		Downloads: e.downloads, Sources: e.sources, Uploaded: c.Store.Uploaded, Tasks: e.tasks,
	})
	copier := passing.NewCopier(passing.CopierConfig{
		Self: self, Pieces: e.pieces, Send: send, Store: c.Store, Admission: e.admission, Writer: writer,
		Complete: e.downloads.Complete, Tasks: e.tasks, Disk: disk,
	})
	e.watcher = passing.NewWatcher(c.Map, e.admission, copier, e.tasks)

	e.segments = &segmentHandler{
		self: self, bystanders: c.uses(Bystanders), pieces: e.pieces, downloads: e.downloads, watcher: e.watcher, copier: copier,
	}
	e.wants = &wantHandler{
		inbox: make(chan envelope, maxInbox), layer: c.Layer, send: send, hooks: hooks, store: c.Store, disk: disk,
		pieces: e.pieces, sources: e.sources, downloads: e.downloads, server: e.server, watcher: e.watcher, copier: copier,
		merger: &merger{
			merging: c.uses(Merging), blocked: c.Blocked, send: send, mesh: mesh, sources: e.sources, downloads: e.downloads, watcher: e.watcher,
		},
	}
	e.adopter = &adopter{
		endpoint: c.Endpoint, meshMap: c.Map, period: c.Period, admission: e.admission, downloads: e.downloads, begun: writer.Begun(),
	}
	e.opener = &opener{
		blocked: c.Blocked, store: c.Store, disk: disk, directory: c.Directory, admission: e.admission, downloads: e.downloads,
		delegate: baseline.TopK(c.Policy, self, c.Directory.Winners, e.adopter.ask),
	}

	c.Layer.Handle(sublayer.KindData, e.segments.onSegment)
	c.Layer.Handle(sublayer.KindWant, e.wants.onMessage)
	c.Layer.HandleOverheard(e.segments.onOverheard)
	adoptCall.Handle(c.Endpoint, e.adopter.onAdopt)
	c.Directory.HandleAdvice(e.admission.Advised)
	return e
}

// Run answers other routers until ctx ends, and then ends every transfer.
func (e *Engine) Run(ctx context.Context) {
	defer e.tasks.Stop()
	e.tasks.Go(e.wants.run)
	e.tasks.Go(e.adopter.guardLastCopies)
	tick := time.NewTicker(time.Second)
	defer tick.Stop()
	for {
		select {
		case now := <-tick.C:
			e.pieces.Expire(now)
			e.server.Expire(now)
			e.watcher.Expire(now)
		case <-e.downloads.Started(): // it may want a transfer that is being ignored
		case <-ctx.Done():
			return
		}
		e.filter.Set(e.watcher.Unwanted(e.downloads.Has))
	}
}

// Open counts a client's request for a file, and returns a Reader that works until
// ctx ends. The hint may be nil.
func (e *Engine) Open(ctx context.Context, id content.ID, hint *Hint) (*Reader, error) {
	return e.opener.open(ctx, id, hint)
}

// A Source makes the blocks of a file that is entering the mesh through this router.
// It may be called concurrently, and its blocks must never change.
type Source func(ctx context.Context, chunk uint32) (content.Block, error)

// Provide makes this router a provider of a file, until stop is called. Its size may
// be unknown, and info is what the keeper said to whoever asked for it.
func (e *Engine) Provide(id content.ID, size int64, info directory.Info, block Source) (stop func()) {
	info.Size, info.Web, info.Holders = size, true, nil
	return e.sources.Add(id, &download.Source{Block: block, Info: info})
}

// Ignored returns the frames that this router would drop if it overheard them, and a
// channel that is closed when that changes.
func (e *Engine) Ignored() ([]sublayer.Pattern, <-chan struct{}) { return e.filter.Patterns() }

// EndPeriod returns the Demand for this router's profile.
func (e *Engine) EndPeriod() uint32 { return e.opener.endPeriod() }

// Stats returns the counts so far.
func (e *Engine) Stats() api.TransferStatus {
	downloads, served, evictions := e.downloads.Stats(), e.server.Stats(), e.admission.Stats()
	return api.TransferStatus{
		LocalHits: e.opener.localHits.Load(), Downloads: downloads.Started, Shared: downloads.Shared, Failed: downloads.Failed,
		ChunksFetched: downloads.Chunks, ChunkHops: downloads.Hops, ChunksCorrupt: e.pieces.Corrupt(), Switches: downloads.Switches,
		ChunksServed: served.Chunks, ChunksMerged: served.Merged, SegmentsMended: served.Repairs, SegmentsMixed: served.Mixed,
		SegmentsRelayed: e.segments.relayed.Load(), SegmentsOverheard: e.segments.overheard.Load(),
		HandOffs: e.adopter.handOffs.Load(), Promotions: e.watcher.Promotions(),
		EvictionsApproved: evictions.Approved, EvictionsRefused: evictions.Refused,
		Dropped: e.wants.dropped.Load(),
	}
}
