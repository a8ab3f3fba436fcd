package directory

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/meshcache"
)

const (
	// maxNews is the most items of each kind that wait to be reported.
	maxNews = 2048
	// partialWaits is how long news of a partial copy is held back. Most are complete
	// a moment later, and then need only one report.
	partialWaits = time.Second
)

// News is what a router has yet to tell keepers. It is made before the store, which
// calls it, and its methods never block.
type News struct {
	added     task.Signal // wakes the reporter
	copyAdded task.Signal // wakes the scribe

	mu       sync.Mutex
	holdings map[content.ID]dueHolding
	records  map[string]Signed
	hits     map[content.ID]uint32
	lost     bool // some news found no room
	gone     bool // some copy has gone since the router started

	copies     map[content.ID]bool // those that the scribe has yet to look at
	copiesLost bool
}

type dueHolding struct {
	Holding
	at time.Time
}

// NewNews returns an empty News.
func NewNews() *News {
	return &News{
		added: task.NewSignal(), copyAdded: task.NewSignal(), copies: map[content.ID]bool{},
		holdings: map[content.ID]dueHolding{}, records: map[string]Signed{}, hits: map[content.ID]uint32{},
	}
}

// holdingOf returns what to tell a keeper of a copy. One with no class has been removed.
func holdingOf(c meshcache.Copy) Holding {
	if c.Class == 0 {
		return Holding{File: c.ID, Pinned: c.Pinned, Gone: true}
	}
	return Holding{File: c.ID, Size: c.Size, Partial: !c.Complete, Pinned: c.Pinned}
}

// Changed is the callback for the router's Store.
func (n *News) Changed(c meshcache.Copy) {
	h := dueHolding{holdingOf(c), time.Now()}
	if h.Partial {
		h.at = h.at.Add(partialWaits)
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if h.Gone {
		n.gone = true
	} else {
		n.addCopy(c.ID)
	}
	if len(n.holdings) < maxNews {
		n.holdings[c.ID] = h
	} else {
		n.lost = true
	}
	n.added.Notify()
}

// addCopy has the scribe look at a copy. The caller holds the lock.
func (n *News) addCopy(id content.ID) {
	if len(n.copies) < maxNews {
		n.copies[id] = true
	} else {
		n.copiesLost = true
	}
	n.copyAdded.Notify()
}

// takeCopies returns the copies that have come or changed, and whether some found no room.
func (n *News) takeCopies() (ids []content.ID, lost bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	ids, lost = slices.Collect(maps.Keys(n.copies)), n.copiesLost
	clear(n.copies)
	n.copiesLost = false
	return ids, lost
}

// addRecord has a record passed on to all its winners.
func (n *News) addRecord(key string, s Signed) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if len(n.records) < maxNews {
		n.records[key] = s
	} else {
		n.lost = true
	}
	n.added.Notify()
}

// Hit counts a request that needed no look-up. Hits are reported once a period.
func (n *News) Hit(id content.ID) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if len(n.hits) < maxNews || n.hits[id] > 0 {
		n.hits[id]++
	}
}

// dropGone drops the news that a copy has gone, for when its keeper already knows.
func (n *News) dropGone(id content.ID) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.holdings[id].Gone {
		delete(n.holdings, id)
	}
}

// anyGone reports whether any copy has gone since the router started.
func (n *News) anyGone() bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.gone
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
		out.addHolding(h.Holding, everyone)
		delete(n.holdings, id)
	}
	for key, s := range n.records {
		out.addRecord(key, s, everyone)
	}
	clear(n.records)
	if withHits {
		for id, count := range n.hits {
			out.addHits(Hits{File: id, Count: count})
		}
		clear(n.hits)
	}
	lost, n.lost = n.lost, false
	return next, lost
}
