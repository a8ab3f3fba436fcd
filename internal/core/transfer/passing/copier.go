package passing

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/core/admission"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/transfer/fetch"
	"github.com/earshot-mesh/earshot/internal/core/transfer/piece"
	"github.com/earshot-mesh/earshot/internal/core/transfer/save"
	"github.com/earshot-mesh/earshot/internal/core/transfer/wire"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

// maxCopies is the most copies that are taken in passing at once.
const maxCopies = 16

// CopierConfig is what a Copier needs.
type CopierConfig struct {
	Self      sublayer.RouterID
	Pieces    *piece.Table
	Send      wire.Sender
	Store     local.Copies
	Admission *admission.Controller
	Writer    *save.Writer
	// Complete downloads the rest of a copy, from its holders or else the fallback.
	Complete func(ctx context.Context, c meshcache.Copy, fallback sublayer.RouterID) error
	Tasks    *task.Group
	Disk     *local.DiskLog
}

// A Copier saves the chunks of chosen files as they pass. It is safe for concurrent use.
type Copier struct {
	config CopierConfig

	mu     sync.Mutex
	copies map[uint64]*passingCopy // by the short id that segments carry
}

// A passingCopy is one that is being taken. The Copier's lock guards it.
type passingCopy struct {
	wake     task.Signal
	heard    time.Time
	held     meshcache.Copy
	promoted bool
}

// NewCopier returns a Copier with nothing to do.
func NewCopier(c CopierConfig) *Copier { return &Copier{config: c, copies: map[uint64]*passingCopy{}} }

// Start begins a copy if the decision is for one, and reports whether it has.
func (c *Copier) Start(o meshcache.Offer, d meshcache.Decision) (started bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if d.Class == 0 || c.copies[o.File.Short()] != nil || len(c.copies) >= maxCopies {
		return false
	}
	p := &passingCopy{wake: task.NewSignal(), heard: time.Now()}
	c.copies[o.File.Short()] = p
	return c.config.Tasks.Go(func(ctx context.Context) {
		out := c.config.Writer.Begin(ctx, o, d)
		if out.Open() && c.follow(ctx, o.File, p, out) {
			c.finish(ctx, o, p)
		}
		out.Close()
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.copies, o.File.Short())
	})
}

// Has reports whether a file with a short id is being copied.
func (c *Copier) Has(file uint64) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.copies[file] != nil
}

// Segment notes one that passes, and reports whether its chunk is worth collecting.
func (c *Copier) Segment(s *sublayer.Segment, now time.Time) (useful bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	p := c.copies[s.File]
	if p == nil || s.Repair {
		return false
	}
	p.heard = now
	return !p.held.Has(s.Chunk)
}

// Wake has a file's copy look at its pieces.
func (c *Copier) Wake(file uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if p := c.copies[file]; p != nil {
		p.wake.Notify()
	}
}

// promote also covers a copy whose first chunk has yet to reach the disk.
func (c *Copier) promote(id content.ID) {
	c.mu.Lock()
	if p := c.copies[id.Short()]; p != nil {
		p.promoted = true
	}
	c.mu.Unlock()
	c.config.Admission.Promote(id)
}

// follow saves what passes. It reports whether the transfer ended while the copy was
// still partial and had room.
func (c *Copier) follow(ctx context.Context, id content.ID, p *passingCopy, out *save.Copy) (unfinished bool) {
	listener := fetch.NewListener(c.config.Self, id, c.config.Pieces)
	tick := time.NewTicker(fetch.RepairEvery)
	defer tick.Stop()
	held, ok := c.refresh(id, p)
	for {
		c.mu.Lock()
		over := time.Since(p.heard) > overAfter
		c.mu.Unlock()

		unsaved := slices.DeleteFunc(c.config.Pieces.Chunks(id.Short()), held.Has)
		if c.carryOut(listener.Tick(time.Now(), unsaved), id, out) {
			held, ok = c.refresh(id, p)
		}
		if !ok || held.Complete || !out.Open() {
			return false
		}
		if over {
			return true
		}
		select {
		case <-p.wake:
		case <-tick.C:
		case <-ctx.Done():
			return false
		}
	}
}

// carryOut does what a fetch.Listener asks, and reports whether it saved a chunk.
func (c *Copier) carryOut(actions []fetch.Action, id content.ID, out *save.Copy) (saved bool) {
	for _, action := range actions {
		switch a := action.(type) {
		case fetch.Send:
			c.config.Send(a.Route, &a.Message)
		case fetch.Verify:
			if b := c.config.Pieces.Block(id, a.Chunk); b != nil {
				out.Put(a.Chunk, b)
				saved = true
			}
		}
	}
	return saved
}

// refresh reads what the store holds, and returns false if the disk has failed.
func (c *Copier) refresh(id content.ID, p *passingCopy) (held meshcache.Copy, ok bool) {
	held, err := local.Copy(c.config.Store, id)
	if err != nil {
		c.config.Disk.Warn("cannot keep a copy", id, err)
		return held, false
	}
	c.mu.Lock()
	p.held = held
	promote := p.promoted && held.Class == meshcache.Optional
	c.mu.Unlock()
	if promote {
		c.config.Admission.Promote(id)
	}
	return held, true
}

// finish fetches the rest of a copy if three quarters of it are here. With less, the
// airtime would be that of a download, and no client would have asked for it.
func (c *Copier) finish(ctx context.Context, o meshcache.Offer, p *passingCopy) {
	held, ok := c.refresh(o.File, p)
	if !ok || held.Class == 0 || held.Size == content.UnknownSize || 4*held.Chunks() < 3*content.Chunks(held.Size) {
		return
	}
	_ = c.config.Complete(ctx, held, o.Route[0]) // failing that, it stays partial
	c.refresh(o.File, p)
}
