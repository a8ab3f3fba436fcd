package vault

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
)

const (
	// batchFor is how long a loop waits, so that changes which come together share a call.
	batchFor = 100 * time.Millisecond
	// atOnce is how many stewards are told, or files reviewed, at a time.
	atOnce = 4
)

// A worklist is a set of files that wait for a loop's attention.
type worklist struct {
	wake task.Signal

	mu    sync.Mutex
	files map[share.ID]bool
}

func newWorklist() *worklist { return &worklist{wake: task.NewSignal(), files: map[share.ID]bool{}} }

// ready receives after a file has been added.
func (w *worklist) ready() <-chan struct{} { return w.wake }

func (w *worklist) add(id share.ID) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.files[id] = true
	w.wake.Notify()
}

func (w *worklist) addAll(ids []share.ID) {
	for _, id := range ids {
		w.add(id)
	}
}

// take empties the list, and returns what was on it.
func (w *worklist) take() []share.ID {
	w.mu.Lock()
	defer w.mu.Unlock()
	ids := slices.Collect(maps.Keys(w.files))
	clear(w.files)
	return ids
}
