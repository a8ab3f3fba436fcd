package gateway

import (
	"context"
	"errors"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/sublayer"
)

// ErrBroken means that a gateway could not get the rest of a file.
var ErrBroken = errors.New("the gateway lost the origin before the file's end")

// fail ends a source that cannot get a chunk. Unless the mesh has had all of the
// file and it still holds, the URL no longer points at it.
func (s *source) fail(why error) {
	s.mu.Lock()
	ended, spoiled := s.err != nil, s.digests.count < s.chunks || errors.Is(why, errChanged)
	if !ended {
		s.retire(why)
	}
	s.mu.Unlock()
	if ended {
		return
	}
	s.Log.Info("a fetch failed", "host", s.target.Host, "file", s.id, "error", why)
	<-s.signed
	if e := s.Index.Get(s.key); spoiled && e != nil && e.File == s.id {
		s.Withdraw(s.key)
	}
	s.announce()
}

// announce withdraws a retired source, and tells its readers, who would otherwise
// wait for it until they timed out.
func (s *source) announce() {
	s.withdraw()
	s.interrupt(s.id)
	for _, asker := range s.askers { // nobody enlists with a retired source
		if asker != s.Map().Self() {
			s.Later(func(ctx context.Context) {
				_, _ = brokenCall.Call(ctx, s.Index.Endpoint, asker, s.id) // if it is lost, they time out
			})
		}
	}
}

type watcher struct {
	file   content.ID
	cancel context.CancelCauseFunc
}

// Watch calls cancel with ErrBroken if a file's gateway gives it up, until stop
// is called.
func (g *Gateway) Watch(file content.ID, cancel context.CancelCauseFunc) (stop func()) {
	w := &watcher{file, cancel}
	g.mu.Lock()
	defer g.mu.Unlock()
	if _, broken := g.broken.Get(file); broken {
		cancel(ErrBroken)
	}
	g.watchers[w] = true
	return func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		delete(g.watchers, w)
	}
}

func (g *Gateway) interrupt(file content.ID) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.broken.Put(file, struct{}{}, 1)
	for w := range g.watchers {
		if w.file == file {
			w.cancel(ErrBroken)
		}
	}
}

func (g *Gateway) onBroken(_ context.Context, _ sublayer.RouterID, file content.ID) (struct{}, error) {
	g.interrupt(file)
	return struct{}{}, nil
}
