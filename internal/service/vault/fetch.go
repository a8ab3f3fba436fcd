package vault

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"sync"

	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
	"github.com/earshot-mesh/earshot/internal/service/vault/store"
	"github.com/earshot-mesh/earshot/sublayer"
)

// maxFetches is how many shares may wait to be copied or rebuilt on one router.
const maxFetches = 256

// fetches are the shares that stewards have told this router to get.
type fetches struct {
	queue chan fetch

	mu sync.Mutex
	// outcomes has nil for a fetch that is not over, and the error of one that failed.
	outcomes map[version]error
}

type fetch struct {
	*share.Manifest
	index   int
	sources []steward.Holder
}

// onFetch answers at once. Success shows in a report, and a failure in the answer
// when the steward repeats its order.
func (v *Vault) onFetch(_ context.Context, _ sublayer.RouterID, r shareRequest) error {
	m, err := r.Manifest.Open(r.File)
	if err != nil {
		return err
	}
	if r.Index < 0 || r.Index >= m.Scheme.Shares {
		return fmt.Errorf("the file has no share %d", r.Index+1)
	}
	fs, key := &v.fetches, versionOf(m)
	fs.mu.Lock()
	defer fs.mu.Unlock()
	if err, known := fs.outcomes[key]; known {
		if err != nil {
			delete(fs.outcomes, key)
		}
		return err
	}
	if len(fs.outcomes) > 2*maxFetches {
		maps.DeleteFunc(fs.outcomes, func(_ version, err error) bool { return err != nil })
	}
	select {
	case fs.queue <- fetch{m, r.Index, r.Sources}:
		fs.outcomes[key] = nil
		return nil
	default:
		return errors.New("it has too many shares to fetch")
	}
}

func (v *Vault) fetchShares(ctx context.Context) {
	for fs := &v.fetches; ; {
		select {
		case <-ctx.Done():
			return
		case f := <-fs.queue:
			err := v.fetch(ctx, f)
			fs.mu.Lock()
			if delete(fs.outcomes, versionOf(f.Manifest)); err != nil {
				v.Log.Info("cannot fetch a share", "file", f.File, "error", err)
				fs.outcomes[versionOf(f.Manifest)] = err
			}
			fs.mu.Unlock()
		}
	}
}

// fetch copies each block from a holder of the same share if it can, and else
// rebuilds it from other shares, which pass through memory alone.
func (v *Vault) fetch(ctx context.Context, f fetch) error {
	if sh, err := v.store.Share(f.File, f.Version); err == nil && sh.State != store.Damaged {
		return nil
	}
	w, err := v.store.Create(f.File, f.Version, f.Scheme.ShareSize(f.Size))
	if err != nil {
		return err
	}
	defer w.Close()
	g, code, count := v.newGatherer(f.Manifest, f.sources), share.NewCode(f.Scheme), &v.copied
	for stripe := range f.Stripes() {
		block := g.ask(ctx, stripe, 1, func(index int) bool { return index == f.index })[f.index]
		if block == nil {
			others, err := g.stripe(ctx, stripe)
			if err != nil {
				return err
			}
			if block, err = code.Rebuild(others, f.index); err != nil {
				return err
			}
			count = &v.rebuilt
		}
		if err := w.Append(block); err != nil {
			return err
		}
	}
	if err := w.Finish(f.Manifest, f.index, store.Sound); err != nil {
		return err
	}
	count.Add(1)
	return nil
}
