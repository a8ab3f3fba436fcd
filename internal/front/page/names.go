package page

import (
	"context"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
)

const (
	// A list of names stands for longer the more it cost to fetch: 5,000 names
	// for under two minutes.
	freshFor, freshPerName = 5 * time.Second, 20 * time.Millisecond
	// patience is how long a visitor waits for a new list, if there is an old one.
	patience = 1500 * time.Millisecond
	// listTimeout ends a fetch with the names that have come.
	listTimeout = time.Minute
	// forgetAfter frees the memory of a list that nobody has wanted.
	forgetAfter = 15 * time.Minute
)

// Names remembers the mesh's names, so that they do not cross it for every visitor.
type Names struct {
	list func(ctx context.Context, prefix, after string) api.Files

	mu       sync.Mutex
	index    *index
	expires  time.Time
	changes  int
	fetching chan struct{} // closed when the fetch in progress ends
}

// NewNames returns Names that come from list.
func NewNames(list func(ctx context.Context, prefix, after string) api.Files) *Names {
	return &Names{list: list}
}

// Browse answers a query from a list that is fresh, or else says that it is not.
func (n *Names) Browse(ctx context.Context, q Query) (api.Listing, error) {
	x, fetching := n.refresh(ctx)
	if fetching != nil {
		var giveUp <-chan time.Time
		if x != nil {
			giveUp = time.After(patience)
		}
		select {
		case <-fetching:
		case <-giveUp:
		case <-ctx.Done():
			return api.Listing{}, ctx.Err()
		}
	}
	n.mu.Lock()
	x, stale := n.index, time.Since(n.expires) >= 0
	n.mu.Unlock()
	listing := x.browse(q)
	listing.Stale = stale
	return listing, nil
}

func (n *Names) refresh(ctx context.Context) (*index, <-chan struct{}) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.fetching == nil && time.Since(n.expires) >= 0 {
		n.fetching = make(chan struct{})
		go n.fetch(context.WithoutCancel(ctx), n.changes) // others may be waiting for it
	}
	return n.index, n.fetching
}

func (n *Names) fetch(ctx context.Context, changes int) {
	ctx, cancel := context.WithTimeout(ctx, listTimeout)
	defer cancel()
	x := newIndex(n.list(ctx, "", ""))
	n.mu.Lock()
	defer n.mu.Unlock()
	n.index, n.expires = x, time.Now()
	if n.changes == changes {
		n.expires = n.expires.Add(freshFor + time.Duration(len(x.entries))*freshPerName)
	}
	close(n.fetching)
	n.fetching = nil
}

// Changed says that this router has published, removed or blocked a name, which
// whoever did it expects to see at once.
func (n *Names) Changed() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.changes++
	n.expires = time.Now()
}

// Tidy forgets a list that has long expired.
func (n *Names) Tidy() {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.fetching == nil && time.Since(n.expires) > forgetAfter {
		n.index = nil
	}
}
