package transfer

import (
	"context"
	"sync"

	"github.com/earshot-mesh/earshot/internal/content"
	"github.com/earshot-mesh/earshot/internal/directory"
	"github.com/earshot-mesh/earshot/meshcache"
)

var buffers = sync.Pool{New: func() any { return new([meshcache.BufferSize]byte) }}

// A Source makes the blocks of a file that is coming into the mesh through this
// router. It may be called concurrently, and its blocks must never change.
type Source func(ctx context.Context, chunk uint32) (content.Block, error)

// Provide makes this router a provider of a file, until withdraw is called. Its
// size may be unknown, and info is what the keeper said to whoever asked for it.
func (e *Engine) Provide(id content.ID, _ int64, _ directory.Info, s Source) (withdraw func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.sources[id] = s
	return func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		delete(e.sources, id)
	}
}

func (e *Engine) source(id content.ID) Source {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.sources[id]
}

// local returns a block without asking the mesh: from memory, from the disk into
// buf, or from a Source.
func (e *Engine) local(ctx context.Context, id content.ID, chunk uint32, buf []byte) (content.Block, error) {
	if b := e.recall(id, chunk); b != nil {
		return b, nil
	}
	b, err := e.Store.Read(id, chunk, buf)
	if err != nil {
		if s := e.source(id); s != nil {
			return s(ctx, chunk)
		}
	}
	return b, err
}
