package vault

import (
	"maps"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// leaseFor is how long a reader may pause, and still finish an old version.
	leaseFor  = 90 * time.Second
	maxLeases = 1024
)

// leases are the reads under way at a holder. A share that is being read is not
// dropped when a later version replaces it.
type leases struct {
	mu    sync.Mutex
	until map[lease]time.Time
}

type lease struct {
	version version
	router  sublayer.RouterID
	reader  uint32
}

func newLeases() *leases { return &leases{until: map[lease]time.Time{}} }

// renew starts or extends a lease. If there are too many, the reader goes without.
func (ls *leases) renew(l lease) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if _, known := ls.until[l]; known || len(ls.until) < maxLeases {
		ls.until[l] = time.Now().Add(leaseFor)
	}
}

func (ls *leases) end(l lease) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	delete(ls.until, l)
}

// expire forgets the leases that have run out.
func (ls *leases) expire() {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	maps.DeleteFunc(ls.until, func(_ lease, until time.Time) bool { return time.Now().After(until) })
}

// covers reports whether anybody is still reading a version.
func (ls *leases) covers(v version) bool {
	ls.expire()
	ls.mu.Lock()
	defer ls.mu.Unlock()
	for l := range ls.until {
		if l.version == v {
			return true
		}
	}
	return false
}
