package download

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/core/admission"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/transfer/fetch"
	"github.com/earshot-mesh/earshot/internal/core/transfer/piece"
	"github.com/earshot-mesh/earshot/internal/core/transfer/save"
	"github.com/earshot-mesh/earshot/internal/core/transfer/wire"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// maxForAdoption is the number of downloads past which a router adopts no file.
const maxForAdoption = 16

// ErrStopping ends the downloads of a router that is being stopped.
var ErrStopping = fmt.Errorf("%w: this router is stopping", fetch.ErrUnavailable)

var errBusy = errors.New("there are too many downloads to adopt a file")

// Store is the part of a meshcache.Store that downloads read.
type Store interface {
	local.Copies
	Read(id content.ID, chunk uint32, buf []byte) (content.Block, error)
}

// Scores is the part of trust.Scores that downloads inform.
type Scores interface {
	Delivered(sublayer.Route)
	Corrupt(sublayer.Route)
	Stalled(sublayer.Route)
}

// Config is what a Manager needs.
type Config struct {
	// Mesh has the routes. Map is the plain map, for the policy.
	Mesh   fetch.Mesh
	Map    func() *routing.Map
	Scores Scores
	// Describe asks a file's keeper for its holders.
	Describe func(ctx context.Context, id content.ID, failed ...sublayer.RouterID) (directory.Info, error)
	Send     wire.Sender
	// FirstWant may add to the first want that a provider is sent.
	FirstWant func(*wire.Message)
	Listening bool

	Pieces    *piece.Table
	Sources   *Sources
	Store     Store
	Admission *admission.Controller
	Writer    *save.Writer

	Tasks *task.Group
	Disk  *local.DiskLog
	Log   *slog.Logger
}

// Options say where a download starts, and why.
type Options struct {
	// Info is the keeper's answer, and Fallback a router to try after its holders.
	Info     directory.Info
	Fallback sublayer.RouterID
	// Root is the provider of the crowd that the download is part of, or 0.
	Root sublayer.RouterID
	// ForOthers is set if other routers want the file, and no client here does.
	ForOthers bool
	// Decision is set for an adoption, about which the policy has been asked already.
	Decision *meshcache.Decision
}

// Stats counts what a Manager has done.
type Stats struct {
	// Started and Shared count clients that began a download, or joined one.
	Started, Shared, Failed uint64
	// Hops sums the hops that Chunks travelled.
	Chunks, Hops uint64
	Switches     uint64
}

// A Manager is all of a router's downloads. It is safe for concurrent use.
type Manager struct {
	config  Config
	table   *table
	started task.Signal
}

// A table lists the downloads. Its lock also guards each one's machine, so that no
// reader can join a download that is ending. Segments take it: nothing waits under it.
type table struct {
	sync.Mutex
	all        map[uint64]*download // by the short id that segments carry
	lastReader fetch.ReaderID
	stats      Stats
}

// NewManager returns a Manager with no downloads.
func NewManager(c Config) *Manager {
	return &Manager{config: c, table: &table{all: map[uint64]*download{}}, started: task.NewSignal()}
}

// Started wakes its receiver when a download has begun.
func (m *Manager) Started() task.Signal { return m.started }

// Stats returns the counts so far.
func (m *Manager) Stats() Stats {
	m.table.Lock()
	defer m.table.Unlock()
	return m.table.stats
}

// Cursor returns one that must be closed. The size may be content.UnknownSize. With
// nil options, it asks the file's keeper if it ever needs a download.
func (m *Manager) Cursor(id content.ID, size int64, o *Options) *Cursor {
	return &Cursor{
		pieces: m.config.Pieces, store: m.config.Store, disk: m.config.Disk, downloads: m,
		file: id, size: size, end: content.MaxChunks, options: o,
	}
}

// locate finds the holders of a file whose copy here was whole a moment ago.
func (m *Manager) locate(ctx context.Context, id content.ID) (o Options) {
	if m.config.Sources.Get(id) == nil {
		o.Info, _ = m.config.Describe(ctx, id) // failing that, the download asks again
	}
	return o
}

// join adds a reader to a file's download, which it starts if there is none.
func (m *Manager) join(id content.ID, size int64, o Options, w fetch.Window) (*download, fetch.ReaderID, error) {
	t := m.table
	t.Lock()
	defer t.Unlock()
	if o.Decision != nil && len(t.all) >= maxForAdoption {
		return nil, 0, errBusy
	}
	d, counter := t.all[id.Short()], &t.stats.Shared
	if d == nil {
		d, counter = newDownload(&m.config, t, id, size, o), &t.stats.Started
		if !m.config.Tasks.Go(d.run) {
			return nil, 0, ErrStopping
		}
		t.all[id.Short()] = d
		m.started.Notify()
	}
	if d.file != id {
		return nil, 0, fmt.Errorf("%w: a file with a like id is being fetched; try again", fetch.ErrUnavailable)
	}
	if !o.ForOthers {
		*counter++
	}
	t.lastReader++
	d.handle(time.Now(), fetch.Read{Reader: t.lastReader, Window: w})
	return d, t.lastReader, nil
}

// Complete fetches the rest of a partial copy, for no client. The fallback is asked
// if the file's keeper names no holder.
func (m *Manager) Complete(ctx context.Context, held meshcache.Copy, fallback sublayer.RouterID) error {
	info, _ := m.config.Describe(ctx, held.ID)
	// With no deficit in its wants, no router on the way takes a copy to meet one.
	info.Size, info.Deficit = held.Size, 0
	c := m.Cursor(held.ID, held.Size, &Options{Info: info, Fallback: fallback})
	defer c.Close()
	return c.complete(ctx)
}

// Adopt fetches a file in the background. The download exists when it returns, so the
// router that asked for the adoption may send its wants at once. It returns false if
// there are too many downloads already.
func (m *Manager) Adopt(id content.ID, o Options) (bool, error) {
	c := m.Cursor(id, o.Info.Size, &o)
	switch err := c.join(m.config.Tasks.Context(), 0); {
	case errors.Is(err, errBusy):
		return false, nil
	case err != nil:
		return false, err
	}
	return m.config.Tasks.Go(func(ctx context.Context) {
		defer c.Close()
		_ = c.complete(ctx) // failing that, the copy stays partial
	}), nil
}

// Has reports whether a file with a short id is being fetched.
func (m *Manager) Has(file uint64) bool {
	m.table.Lock()
	defer m.table.Unlock()
	return m.table.all[file] != nil
}

// A Status describes a download that is under way.
type Status struct {
	// File may differ from the one asked about, in all but its short id.
	File     content.ID
	Info     directory.Info
	Fallback sublayer.RouterID
}

// Status describes the download of a file, if there is one.
func (m *Manager) Status(id content.ID) (_ Status, found bool) {
	m.table.Lock()
	defer m.table.Unlock()
	d := m.table.all[id.Short()]
	if d == nil {
		return Status{}, false
	}
	return Status{File: d.file, Info: d.machine.Info(), Fallback: d.options.Fallback}, true
}

// AsksThrough reports whether a file's download depends on a router.
func (m *Manager) AsksThrough(id content.ID, router sublayer.RouterID) bool {
	m.table.Lock()
	defer m.table.Unlock()
	d := m.table.all[id.Short()]
	return d != nil && d.machine.AsksThrough(router)
}

// JoinCrowd makes a file's download part of the crowd whose provider is root, unless
// it has another provider. It returns the route from there, if it has chosen one.
func (m *Manager) JoinCrowd(id content.ID, root sublayer.RouterID) (_ sublayer.Route, joined bool) {
	m.table.Lock()
	defer m.table.Unlock()
	d := m.table.all[id.Short()]
	if d == nil || !d.machine.CanJoinCrowd(root) {
		return nil, false
	}
	d.handle(time.Now(), fetch.Crowd{Root: root})
	return d.machine.Route(), true
}

// Answer passes a provider's message to its download.
func (m *Manager) Answer(from sublayer.RouterID, message *wire.Message) {
	m.table.Lock()
	defer m.table.Unlock()
	if d := m.table.all[message.File.Short()]; d != nil {
		d.handle(time.Now(), fetch.Answer{From: from, Message: *message})
	}
}

// Segment tells a download of a segment that has reached the end of its route here,
// or was overheard. It reports whether its chunk is worth collecting.
func (m *Manager) Segment(f *sublayer.Frame, overheard bool, now time.Time) (useful bool) {
	m.table.Lock()
	defer m.table.Unlock()
	d := m.table.all[f.Segment.File]
	return d != nil && d.onSegment(f, overheard, now)
}

// Wake has a file's download look at its pieces.
func (m *Manager) Wake(file uint64) {
	m.table.Lock()
	defer m.table.Unlock()
	if d := m.table.all[file]; d != nil {
		d.wake.Notify()
	}
}
