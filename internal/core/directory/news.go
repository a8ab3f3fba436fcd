package directory

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache"
)

const (
	// maxNews is the most items of each kind that wait to be reported.
	maxNews = 2048
	// Most partial copies are complete a moment later, and need only one report.
	partialWaits = time.Second
)

// News is what a router has yet to tell keepers. Its methods never block.
type News struct {
	wake chan struct{}
	gone atomic.Bool // some copy has, at some time

	mu       sync.Mutex
	holdings map[content.ID]dueHolding
	records  map[string]Signed
	hits     map[content.ID]uint32
	overflow bool
}

type dueHolding struct {
	Holding
	at time.Time
}

// NewNews returns an empty News.
func NewNews() *News {
	return &News{
		wake:     make(chan struct{}, 1),
		holdings: map[content.ID]dueHolding{}, records: map[string]Signed{}, hits: map[content.ID]uint32{},
	}
}

func holdingOf(c meshcache.Copy) Holding {
	if c.Class == 0 {
		return Holding{File: c.ID, Pinned: c.Pinned, Gone: true}
	}
	return Holding{File: c.ID, Size: c.Size, Partial: !c.Complete, Pinned: c.Pinned}
}

// Changed is the callback for the router's Store.
func (n *News) Changed(c meshcache.Copy) {
	h := dueHolding{holdingOf(c), time.Now()}
	if h.Gone {
		n.gone.Store(true)
	}
	if h.Partial {
		h.at = h.at.Add(partialWaits)
	}
	note(n, n.holdings, c.ID, h)
}

func (n *News) record(key string, s Signed) { note(n, n.records, key, s) }

func note[K comparable, V any](n *News, items map[K]V, key K, item V) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if len(items) < maxNews {
		items[key] = item
	} else {
		n.overflow = true
	}
	select {
	case n.wake <- struct{}{}:
	default:
	}
}

// Hit counts a request that needed no look-up. Hits are reported once a period.
func (n *News) Hit(id content.ID) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if len(n.hits) < maxNews || n.hits[id] > 0 {
		n.hits[id]++
	}
}

// take moves what is due into an outbox. It returns when more will be due, if
// any is left, and whether some news was lost.
func (n *News) take(out *outbox, withHits bool, now time.Time) (next time.Time, lost bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for id, h := range n.holdings {
		if h.at.After(now) {
			next = h.at
			continue
		}
		out.holding(h.Holding, everyone)
		delete(n.holdings, id)
	}
	for key, s := range n.records {
		out.record(key, s, everyone)
	}
	clear(n.records)
	if withHits {
		for id, count := range n.hits {
			out.hits(Hits{File: id, Count: count})
		}
		clear(n.hits)
	}
	lost, n.overflow = n.overflow, false
	return next, lost
}
