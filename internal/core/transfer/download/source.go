package download

import (
	"context"
	"sync"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
)

// A Source makes the blocks of a file that is entering the mesh through this router.
type Source struct {
	// Block may be called concurrently, and the blocks that it returns must never change.
	Block func(ctx context.Context, chunk uint32) (content.Block, error)
	Info  directory.Info
}

// Sources are a router's, by file. The zero value has none, and is safe for
// concurrent use.
type Sources struct {
	mu  sync.Mutex
	all map[content.ID]*Source
}

// Add makes s the source of a file, until remove is called or another is added.
func (all *Sources) Add(id content.ID, s *Source) (remove func()) {
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.all == nil {
		all.all = map[content.ID]*Source{}
	}
	all.all[id] = s
	return func() {
		all.mu.Lock()
		defer all.mu.Unlock()
		if all.all[id] == s {
			delete(all.all, id)
		}
	}
}

// Get returns nil if the file has no source here.
func (all *Sources) Get(id content.ID) *Source {
	all.mu.Lock()
	defer all.mu.Unlock()
	return all.all[id]
}
