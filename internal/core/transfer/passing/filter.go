package passing

import (
	"reflect"
	"sync"

	"github.com/earshot-mesh/earshot/sublayer"
)

// A Filter lists the frames that this router would drop if it overheard them, so that
// the kernel can drop them first. It is safe for concurrent use.
type Filter struct {
	mu        sync.Mutex
	transfers []sublayer.Pattern
	changed   chan struct{}
}

// NewFilter returns a Filter of control frames alone.
func NewFilter() *Filter { return &Filter{changed: make(chan struct{})} }

// Set replaces the transfers to be dropped.
func (f *Filter) Set(transfers []sublayer.Pattern) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if !reflect.DeepEqual(transfers, f.transfers) {
		close(f.changed)
		f.transfers, f.changed = transfers, make(chan struct{})
	}
}

// Patterns returns the frames to drop, and a channel that is closed when they change.
func (f *Filter) Patterns() ([]sublayer.Pattern, <-chan struct{}) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return append(sublayer.Chatter(), f.transfers...), f.changed
}
