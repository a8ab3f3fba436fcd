package vault

import (
	"maps"
	"slices"
	"sync"

	"github.com/earshot-mesh/earshot/internal/service/vault/share"
)

// A todo is a set of files that wait for a loop's attention.
type todo struct {
	wake chan struct{}

	mu    sync.Mutex
	files map[share.ID]bool
}

func newTodo() *todo { return &todo{wake: make(chan struct{}, 1), files: map[share.ID]bool{}} }

func (t *todo) add(id share.ID) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.files[id] = true
	select {
	case t.wake <- struct{}{}:
	default:
	}
}

func (t *todo) addAll(ids []share.ID) {
	for _, id := range ids {
		t.add(id)
	}
}

func (t *todo) take() []share.ID {
	t.mu.Lock()
	defer t.mu.Unlock()
	defer clear(t.files)
	return slices.Collect(maps.Keys(t.files))
}
