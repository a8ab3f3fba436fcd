package gateway

import (
	"context"
	"errors"
	"sync"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/lru"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/sublayer"
)

// ErrBroken means that a gateway could not get the rest of a file.
var ErrBroken = errors.New("the gateway lost the origin before the file's end")

// breaks carries the news that a gateway has given up a file, from that gateway to the
// file's readers. They would otherwise wait for its next chunk until they timed out.
type breaks struct {
	endpoint *rpc.Endpoint
	self     func() sublayer.RouterID
	errands  *errands

	mu       sync.Mutex
	watchers map[*watcher]bool
	// broken is remembered because the news may come before the reader starts to watch.
	// Each piece of news has a number, since a file that was broken may since have been resumed.
	broken *lru.Map[content.ID, uint64]
	news   uint64
}

type watcher struct {
	file   content.ID
	cancel context.CancelCauseFunc
}

func newBreaks(e *rpc.Endpoint, self func() sublayer.RouterID, errands *errands) *breaks {
	return &breaks{endpoint: e, self: self, errands: errands, watchers: map[*watcher]bool{}, broken: lru.New[content.ID, uint64](maxSources)}
}

// heard returns the number of the latest news.
func (b *breaks) heard() uint64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.news
}

// watch takes no notice of news up to the number old.
func (b *breaks) watch(file content.ID, old uint64, cancel context.CancelCauseFunc) (stop func()) {
	w := &watcher{file, cancel}
	b.mu.Lock()
	defer b.mu.Unlock()
	if news, _ := b.broken.Get(file); news > old {
		cancel(ErrBroken)
	}
	b.watchers[w] = true
	return func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		delete(b.watchers, w)
	}
}

// announce tells this router's readers of a file, and the routers that asked for it.
func (b *breaks) announce(file content.ID, askers []sublayer.RouterID) {
	b.interrupt(file)
	for _, asker := range askers {
		if asker != b.self() {
			b.errands.run(func(ctx context.Context) {
				_, _ = brokenCall.Call(ctx, b.endpoint, asker, file) // if it is lost, they time out
			})
		}
	}
}

func (b *breaks) onBroken(_ context.Context, _ sublayer.RouterID, file content.ID) (struct{}, error) {
	b.interrupt(file)
	return struct{}{}, nil
}

func (b *breaks) interrupt(file content.ID) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.news++
	b.broken.Put(file, b.news, 1)
	for w := range b.watchers {
		if w.file == file {
			w.cancel(ErrBroken)
		}
	}
}
