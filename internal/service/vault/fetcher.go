package vault

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"sync"
	"sync/atomic"

	"github.com/earshot-mesh/earshot/internal/service/vault/channel"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
	"github.com/earshot-mesh/earshot/internal/service/vault/store"
	"github.com/earshot-mesh/earshot/sublayer"
)

// maxFetches is how many shares may wait to be copied or rebuilt on one router.
const maxFetches = 256

// A fetcher gets the shares that stewards have told this router to hold, one at a time.
type fetcher struct {
	network *network
	store   *store.Store
	log     *slog.Logger
	queue   chan fetchOrder

	copied, rebuilt atomic.Int64

	mu sync.Mutex
	// outcomes has nil for a fetch that is not over, and the error of one that failed.
	outcomes map[version]error
}

type fetchOrder struct {
	manifest *share.Manifest
	index    int
	sources  []steward.Holder
}

func newFetcher(n *network, shares *store.Store, log *slog.Logger) *fetcher {
	return &fetcher{network: n, store: shares, log: log, queue: make(chan fetchOrder, maxFetches), outcomes: map[version]error{}}
}

func (f *fetcher) listen(c *channel.Channel) { fetchCall.Handle(c, noReply(f.onFetch)) }

// counts returns how many shares were copied whole, and how many had to be rebuilt.
func (f *fetcher) counts() (copied, rebuilt int64) { return f.copied.Load(), f.rebuilt.Load() }

// onFetch answers at once. The steward learns of success from a report, and of a
// failure from the answer when it repeats its order.
func (f *fetcher) onFetch(_ context.Context, _ sublayer.RouterID, r shareRequest) error {
	m, err := r.Manifest.Open(r.File)
	if err != nil {
		return err
	}
	if r.Index < 0 || r.Index >= m.Scheme.Shares {
		return fmt.Errorf("the file has no share %d", r.Index+1)
	}
	key := versionOf(m)
	f.mu.Lock()
	defer f.mu.Unlock()
	if err, known := f.outcomes[key]; known {
		if err != nil {
			delete(f.outcomes, key)
		}
		return err
	}
	if len(f.outcomes) > 2*maxFetches {
		// These are failures that no steward has come back for.
		maps.DeleteFunc(f.outcomes, func(_ version, err error) bool { return err != nil })
	}
	select {
	case f.queue <- fetchOrder{m, r.Index, r.Sources}:
		f.outcomes[key] = nil
		return nil
	default:
		return errors.New("it has too many shares to fetch")
	}
}

func (f *fetcher) run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case o := <-f.queue:
			f.finish(versionOf(o.manifest), f.fetch(ctx, o))
		}
	}
}

func (f *fetcher) finish(v version, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err == nil {
		delete(f.outcomes, v)
		return
	}
	f.log.Info("cannot fetch a share", "file", v.File, "error", err)
	f.outcomes[v] = err
}

// fetch copies each of a share's blocks from a holder of the same share if it can.
// Otherwise it rebuilds the block from other shares, which are never written to disk.
func (f *fetcher) fetch(ctx context.Context, o fetchOrder) error {
	m := o.manifest
	if sh, err := f.store.Share(m.File, m.Version); err == nil && sh.State != store.Damaged {
		return nil
	}
	w, err := f.store.Create(m.File, m.Version, m.Scheme.ShareSize(m.Size))
	if err != nil {
		return err
	}
	defer w.Close()
	g := newGatherer(f.network, m, o.sources)
	code := share.NewCode(m.Scheme)
	counter := &f.copied
	for stripe := range m.Stripes() {
		block := g.blockOf(ctx, stripe, o.index)
		if block == nil {
			others, err := g.stripe(ctx, stripe)
			if err != nil {
				return err
			}
			block, err = code.Rebuild(others, o.index)
			if err != nil {
				return err
			}
			counter = &f.rebuilt
		}
		if err := w.Append(block); err != nil {
			return err
		}
	}
	if err := w.Finish(m, o.index, store.Valid); err != nil {
		return err
	}
	counter.Add(1)
	return nil
}
