package directory

import (
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/mix"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// One lease covers all that a holder has told a keeper. It can be long, since
	// the map shows a crash within seconds.
	renewEvery = 5 * time.Minute
	leaseFor   = 3 * renewEvery

	// maxLeases is the number past which only routers on the map get one.
	maxLeases = 2048

	// maxHits is the most requests for a file that one report can add.
	maxHits = 1000
)

// A Holding is what a holder says about its copy of a file.
type Holding struct {
	File    content.ID `cbor:"1,keyasint"`
	Size    int64      `cbor:"2,keyasint,omitempty"`
	Partial bool       `cbor:"3,keyasint,omitempty"`
	Pinned  bool       `cbor:"4,keyasint,omitempty"`
	Gone    bool       `cbor:"5,keyasint,omitempty"`
}

// winners is how many of a file's winners hear of a holding. All hear of a pinned copy,
// so that a published file can still be found just after its keeper has died.
func (h *Holding) winners() int {
	if h.Pinned {
		return Winners
	}
	return 1
}

// Hits are requests that a router served from its own copy.
type Hits struct {
	_     struct{} `cbor:",toarray"`
	File  content.ID
	Count uint32
}

// A Report is a holder's news for one keeper. Any report renews the lease.
type Report struct {
	Epoch uint32 `cbor:"1,keyasint"`
	// Afresh cancels all that the holder has said before.
	Afresh   bool      `cbor:"2,keyasint,omitempty"`
	Holdings []Holding `cbor:"3,keyasint,omitempty"`
	Hits     []Hits    `cbor:"4,keyasint,omitempty"`
	// Digest, if present, sums up the holdings that the keeper should have.
	Digest *uint64 `cbor:"5,keyasint,omitempty"`
	// Records are for the keeper's Registry.
	Records []Signed `cbor:"6,keyasint,omitempty"`
}

// A lease is how long all that one holder has reported still counts.
type lease struct {
	epoch uint32
	until time.Time
}

type holding struct {
	size            int64
	router          sublayer.RouterID
	partial, pinned bool
	told            float32 // p times the gain, as the holder last heard it
}

// digest is one holding's part of a Report's Digest, which is their sum.
func digest(id content.ID, partial bool) uint64 {
	if partial {
		return mix.Hash(id.Short(), 1)
	}
	return mix.Hash(id.Short(), 0)
}

// Report takes a holder's news. It returns false if the two disagree about the
// holdings, and the holder should start afresh.
func (l *Ledger) Report(from sublayer.RouterID, r *Report, now time.Time) (agreed bool) {
	old, known := l.leases[from]
	startsOver := r.Afresh || old.epoch != r.Epoch
	if known && startsOver {
		for _, e := range l.entries {
			e.drop(from)
		}
	}
	l.leases[from] = lease{r.Epoch, now.Add(leaseFor)}
	for _, h := range r.Holdings {
		l.hold(from, h, now)
	}
	for _, h := range r.Hits {
		if e := l.open(h.File, from, now); e != nil {
			l.count(e, float64(min(h.Count, maxHits)))
		}
	}
	// A crowded Ledger drops holdings on purpose, so its digest differs. Asking the holder
	// to start afresh would only repeat that for ever.
	return r.Digest == nil || len(l.entries) >= crowded || *r.Digest == l.digest(from)
}

// holders returns the number of routers that have a lease.
func (l *Ledger) holders() int { return len(l.leases) }

// hold replaces what a holder has said of one file.
func (l *Ledger) hold(from sublayer.RouterID, h Holding, now time.Time) {
	if e := l.entries[h.File]; e != nil {
		e.drop(from)
		if h.Gone {
			e.release(from, now)
		}
	}
	if h.Gone || !possibleSize(h.Size) {
		return
	}
	e := l.open(h.File, from, now)
	if e == nil {
		return
	}
	held := holding{size: h.Size, router: from, partial: h.Partial, pinned: h.Pinned}
	if i := slices.IndexFunc(e.promised, func(r reservation) bool { return r.router == from }); i >= 0 {
		held.told = e.promised[i].told
	}
	if !h.Partial {
		e.release(from, now)
	}
	e.holdings = append(e.holdings, held)
	e.changed = true
	if least, _ := sizes(e.holdings); least != content.UnknownSize {
		e.size = least
	}
}

// sizes returns the least and the most that holders say a file measures.
func sizes(holdings []holding) (least, most int64) {
	least, most = content.UnknownSize, content.UnknownSize
	for _, h := range holdings {
		if h.size == content.UnknownSize {
			continue
		}
		if least == content.UnknownSize || h.size < least {
			least = h.size
		}
		most = max(most, h.size)
	}
	return least, most
}

// dropForeign forgets the holdings that a holder reports to other keepers on this ring,
// so that they do not upset the comparison with its digest.
func (l *Ledger) dropForeign(holder sublayer.RouterID, ring *Ring, self sublayer.RouterID) {
	for id, e := range l.entries {
		i := e.find(holder)
		if i < 0 {
			continue
		}
		rank := ring.rank(id.Position(), self)
		toldAsLowerWinner := rank > 0 && e.holdings[i].pinned
		if rank != 0 && !toldAsLowerWinner {
			e.drop(holder)
		}
	}
}

func (l *Ledger) digest(holder sublayer.RouterID) (sum uint64) {
	for id, e := range l.entries {
		for _, h := range e.holdings {
			if h.router == holder {
				sum += digest(id, h.partial)
			}
		}
	}
	return sum
}

// find returns the index of a router's holding, or -1.
func (e *entry) find(holder sublayer.RouterID) int {
	return slices.IndexFunc(e.holdings, func(h holding) bool { return h.router == holder })
}

func (e *entry) drop(holder sublayer.RouterID) {
	if i := e.find(holder); i >= 0 {
		e.holdings, e.changed = slices.Delete(e.holdings, i, i+1), true
	}
}

// live returns a new list of the holdings that count: those whose holder is on
// the map, and has neither restarted nor let its lease run out.
func (l *Ledger) live(e *entry, m *routing.Map, now time.Time) []holding {
	return slices.DeleteFunc(slices.Clone(e.holdings), func(h holding) bool {
		router, reachable := m.Router(h.router)
		lease := l.leases[h.router]
		return !reachable || router.Epoch != lease.epoch || now.After(lease.until)
	})
}

// complete counts the complete copies.
func complete(holdings []holding) (n int) {
	for _, h := range holdings {
		if !h.partial {
			n++
		}
	}
	return n
}
