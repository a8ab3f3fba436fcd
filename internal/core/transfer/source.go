package transfer

import (
	"context"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A Source makes the blocks of a file that is coming into the mesh through this
// router. It may be called concurrently, and its blocks must never change.
type Source func(ctx context.Context, chunk uint32) (content.Block, error)

type source struct {
	block Source
	info  directory.Info
}

// Provide makes this router a provider of a file, until withdraw is called. Its
// size may be unknown, and info is what the keeper said to whoever asked for it.
func (e *Engine) Provide(id content.ID, size int64, info directory.Info, block Source) (withdraw func()) {
	info.Size, info.Web, info.Holders = size, true, nil
	s := &source{block, info}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.sources[id] = s
	return func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		if e.sources[id] == s {
			delete(e.sources, id)
		}
	}
}

func (e *Engine) source(id content.ID) *source {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.sources[id]
}

// draw is ask for a download that has a source. Each reader's chunks are drawn one
// after another, as the origin sends them. It needs the lock.
func (d *download) draw(chunks []uint32) {
	if d.offered == nil {
		o := d.offerOf(d.file, d.source.info)
		o.Origin = true
		d.offered = &o
		signal(d.wake)
	}
	for _, chunk := range chunks {
		before := d.slots[chunk-1]
		if slices.Contains(chunks, chunk-1) || before != nil && (before.drawing || before.err != nil) {
			continue
		}
		s, block := d.pin(chunk), d.source.block
		s.drawing = d.start(func() {
			b, err := block(d.drawing, chunk)
			d.mu.Lock()
			defer d.mu.Unlock()
			if s.drawing, s.err = false, err; err == nil && !s.whole() {
				s.fill(b, d.file)
			}
			signal(d.wake)
		})
	}
}

// fill makes p whole from a block that this router has made.
func (p *piece) fill(b content.Block, id content.ID) {
	p.buf, p.length, p.lent, p.heard = b, len(b), true, time.Now()
	p.count, p.long = segments(len(b), sublayer.MaxBody), false
	p.have = 1<<p.count - 1
	p.check.Do(func() { p.proved = &id })
}
