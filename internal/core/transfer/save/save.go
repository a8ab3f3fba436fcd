// Package save takes verified blocks to the disk, once admission has made room.
package save

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/admission"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/transfer/wire"
	"github.com/earshot-mesh/earshot/meshcache"
)

// maxWaiting is the most blocks that wait in memory for a keeper's grant.
const maxWaiting = 8

// Store is the part of a meshcache.Store that a Writer uses.
type Store interface {
	Fill(id content.ID, size int64, via meshcache.Via, d meshcache.Decision) (*meshcache.Fill, error)
}

// A Writer begins a router's copies. It is safe for concurrent use.
type Writer struct {
	store     Store
	admission *admission.Controller
	send      wire.Sender
	disk      *local.DiskLog
	begun     chan int64
}

// NewWriter returns a Writer.
func NewWriter(store Store, a *admission.Controller, send wire.Sender, disk *local.DiskLog) *Writer {
	return &Writer{store: store, admission: a, send: send, disk: disk, begun: make(chan int64, 1)}
}

// Begun gives the size of each new copy. It skips those that come while its
// receiver is busy.
func (w *Writer) Begun() <-chan int64 { return w.begun }

// Begin carries out a decision, which may take calls to keepers.
func (w *Writer) Begin(ctx context.Context, o meshcache.Offer, d meshcache.Decision) *Copy {
	if d.Promote && o.Route != nil {
		w.send(o.Route.Reversed(), &wire.Message{Verb: wire.Promote, File: o.File})
	}
	c := &Copy{file: o.File, disk: w.disk}
	d, admitted := w.admission.Admit(ctx, o, d)
	if !admitted {
		return c
	}
	fill, err := w.store.Fill(o.File, o.Size, o.Via, d)
	if err != nil {
		w.disk.Warn("cannot keep a copy", o.File, err)
		return c
	}
	c.fill = fill
	select {
	case w.begun <- o.Size:
	default:
	}
	return c
}

// A Copy is one that is being written, by one goroutine. If it was refused, or has
// run out of room, it is closed and takes nothing.
type Copy struct {
	file content.ID
	disk *local.DiskLog
	fill *meshcache.Fill
}

// Open reports whether the copy can take more.
func (c *Copy) Open() bool { return c.fill != nil }

// Put stores a block, and closes the copy if it cannot.
func (c *Copy) Put(chunk uint32, b content.Block) {
	if !c.Open() {
		return
	}
	if err := c.fill.Put(chunk, b); err != nil {
		if !errors.Is(err, meshcache.ErrFull) {
			c.disk.Warn("cannot write a chunk", c.file, err)
		}
		c.Close()
	}
}

// Close leaves the copy as it stands, whole or partial.
func (c *Copy) Close() {
	if c.Open() {
		c.fill.Close()
		c.fill = nil
	}
}

// A Pending is a Copy whose claim the keeper may not have answered yet. A few blocks
// wait for the answer, so that a download's readers need not.
type Pending struct {
	answer  chan *Copy
	waiting map[uint32]content.Block
	copy    *Copy // nil until the answer has come
}

// BeginSoon is Begin, but waits for no claim.
func (w *Writer) BeginSoon(ctx context.Context, o meshcache.Offer, d meshcache.Decision) *Pending {
	if d.Claim == nil {
		return &Pending{copy: w.Begin(ctx, o, d)}
	}
	p := &Pending{answer: make(chan *Copy, 1), waiting: map[uint32]content.Block{}}
	// Close waits for this, so it ends before its download does.
	go func() { p.answer <- w.Begin(ctx, o, d) }()
	return p
}

// Put stores a block, now or later. The block must never change.
func (p *Pending) Put(chunk uint32, b content.Block) {
	if p.copy != nil {
		p.copy.Put(chunk, b)
		return
	}
	p.waiting[chunk] = b
	if len(p.answer) > 0 || len(p.waiting) >= maxWaiting {
		p.await()
	}
}

// Close waits for the keeper's answer, and stores what it can.
func (p *Pending) Close() {
	if p.copy == nil {
		p.await()
	}
	p.copy.Close()
}

func (p *Pending) await() {
	p.copy = <-p.answer
	for _, chunk := range slices.Sorted(maps.Keys(p.waiting)) {
		p.copy.Put(chunk, p.waiting[chunk])
	}
	p.waiting = nil
}
