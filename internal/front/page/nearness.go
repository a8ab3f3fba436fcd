package page

import (
	"context"
	"errors"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/lru"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
)

const (
	maxAccounts = 1024
	// A keeper's account stands for accountFor, or for doubtFor if it names no
	// holder, as when the file was published a moment ago.
	accountFor, doubtFor = time.Minute, 5 * time.Second
	// askAtOnce bounds the questions to keepers, over all visitors.
	askAtOnce  = 6
	askTimeout = 8 * time.Second
)

// A Locator says how near files are. Its questions do not count as requests.
type Locator struct {
	store     *meshcache.Store
	directory *directory.Client
	meshMap   func() *routing.Map
	accounts  *lru.Map[content.ID, account]
	asking    *semaphore.Weighted
}

type account struct {
	holders []directory.Holder
	expires time.Time
}

// NewLocator returns a Locator that knows nothing yet.
func NewLocator(store *meshcache.Store, d *directory.Client, meshMap func() *routing.Map) *Locator {
	return &Locator{store, d, meshMap, lru.New[content.ID, account](maxAccounts), semaphore.NewWeighted(askAtOnce)}
}

// Locate returns the nearness of each file.
func (l *Locator) Locate(ctx context.Context, ids []content.ID) []api.Nearness {
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	found := make([]api.Nearness, len(ids))
	var g errgroup.Group
	g.SetLimit(askAtOnce)
	for i, id := range ids {
		g.Go(func() error {
			found[i] = l.locate(ctx, id)
			found[i].ID = id
			return nil
		})
	}
	_ = g.Wait() // none fails
	return found
}

func (l *Locator) locate(ctx context.Context, id content.ID) api.Nearness {
	if c, err := l.store.Get(id); err == nil && c.Complete {
		return api.Nearness{State: api.NearHere}
	}
	a, _ := l.accounts.Get(id)
	if time.Now().After(a.expires) {
		if l.asking.Acquire(ctx, 1) != nil {
			return api.Nearness{State: api.NearUnknown}
		}
		defer l.asking.Release(1)
		info, err := l.directory.Describe(ctx, id)
		if err != nil && !errors.Is(err, directory.ErrUnknown) {
			return api.Nearness{State: api.NearUnknown}
		}
		if a = (account{info.Holders, time.Now().Add(accountFor)}); len(a.holders) == 0 {
			a.expires = time.Now().Add(doubtFor)
		}
		l.accounts.Put(id, a, 1)
	}
	return nearest(l.meshMap(), a.holders)
}

// nearest goes by the map as it is now, so a holder that has left counts for nothing.
func nearest(m *routing.Map, holders []directory.Holder) api.Nearness {
	best := api.Nearness{State: api.NearAway}
	for _, h := range holders {
		switch hops, _, _ := m.Distance(m.Self(), h.Router); {
		case hops == 0:
		case !h.Partial && (best.Hops == 0 || hops < best.Hops):
			router, _ := m.Router(h.Router)
			best = api.Nearness{State: api.NearMesh, Hops: hops, Router: router.Profile.Name}
		case best.Hops == 0:
			best.State = api.NearPartial
		}
	}
	return best
}
