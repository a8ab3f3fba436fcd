package gateway

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/lru"
	"github.com/earshot-mesh/earshot/sublayer"
)

// tallies count, by file, the bytes that origins have sent and that no router has yet set
// against its savings. A block does not say whether the origin had to send it again, so
// a router that has read from a source collects the tally afterwards. Each byte is
// collected once, however many read it.
type tallies struct {
	mu     sync.Mutex // makes a look-up and its Put one step
	byFile *lru.Map[content.ID, *atomic.Int64]
}

func newTallies() *tallies { return &tallies{byFile: lru.New[content.ID, *atomic.Int64](maxTallies)} }

// of returns a file's tally, which it starts if there is none.
func (t *tallies) of(file content.ID) *atomic.Int64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	tally, ok := t.byFile.Get(file)
	if !ok {
		tally = new(atomic.Int64)
		t.byFile.Put(file, tally, 1)
	}
	return tally
}

func (t *tallies) onTally(_ context.Context, _ sublayer.RouterID, file content.ID) (int64, error) {
	tally, ok := t.byFile.Get(file)
	if !ok {
		return 0, errors.New("the gateway has no tally of the file")
	}
	return tally.Swap(0), nil
}
