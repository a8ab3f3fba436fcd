package page

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/lru"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	maxAnswers = 1024
	// A keeper's answer stands for answerFor, or for doubtFor if it names no
	// holder, as when the file was published a moment ago.
	answerFor, doubtFor = time.Minute, 5 * time.Second
	// askAtOnce bounds the questions to keepers, over all visitors.
	askAtOnce  = 6
	askTimeout = 8 * time.Second
)

// Keepers say who holds a file, as a directory.Client does.
type Keepers interface {
	Describe(ctx context.Context, id content.ID, except ...sublayer.RouterID) (directory.Info, error)
}

// A Locator says how near files are. Its questions do not count as requests.
type Locator struct {
	store   local.Copies
	keepers Keepers
	meshMap func() *routing.Map
	answers *lru.Map[content.ID, answer]
	asking  *semaphore.Weighted
	log     *slog.Logger
}

// An answer is what a keeper said of a file.
type answer struct {
	holders []directory.Holder
	expires time.Time
}

// NewLocator returns a Locator that knows nothing yet.
func NewLocator(store local.Copies, keepers Keepers, meshMap func() *routing.Map, log *slog.Logger) *Locator {
	return &Locator{store, keepers, meshMap, lru.New[content.ID, answer](maxAnswers), semaphore.NewWeighted(askAtOnce), log}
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
	c, err := local.Copy(l.store, id)
	if err != nil {
		// The mesh is still asked, since a reader would be served from there.
		l.log.Debug("cannot tell whether a file is here", "file", id, "error", err)
	}
	if c.Complete {
		return api.Nearness{State: api.NearHere}
	}
	a, _ := l.answers.Get(id)
	if time.Now().After(a.expires) {
		if l.asking.Acquire(ctx, 1) != nil {
			return api.Nearness{State: api.NearUnknown}
		}
		defer l.asking.Release(1)
		info, err := l.keepers.Describe(ctx, id)
		if err != nil && !errors.Is(err, directory.ErrUnknown) {
			return api.Nearness{State: api.NearUnknown}
		}
		a = answer{info.Holders, time.Now().Add(answerFor)}
		if len(a.holders) == 0 {
			a.expires = time.Now().Add(doubtFor)
		}
		l.answers.Put(id, a, 1)
	}
	return nearest(l.meshMap(), a.holders)
}

// nearest goes by the map as it is now, so a holder that has left counts for nothing.
func nearest(m *routing.Map, holders []directory.Holder) api.Nearness {
	best := api.Nearness{State: api.NearAway}
	for _, h := range holders {
		hops, _, _ := m.Distance(m.Self(), h.Router)
		nearer := best.Hops == 0 || hops < best.Hops
		switch {
		case hops == 0:
		case !h.Partial && nearer:
			router, _ := m.Router(h.Router)
			best = api.Nearness{State: api.NearMesh, Hops: hops, Router: router.Profile.Name}
		case best.Hops == 0:
			best.State = api.NearPartial
		}
	}
	return best
}
