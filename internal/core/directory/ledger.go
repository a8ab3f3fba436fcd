package directory

import (
	"cmp"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// maxEntries is the most files that one keeper tracks.
	maxEntries = 16384
	// MaxHolders is the most holders in an answer.
	MaxHolders = 16
	// maxFailed is the most holders that an asker can ask to have listed last.
	maxFailed = 64
	// reserveFor is how long a downloader may take to start the copy that a
	// deficit asks of it.
	reserveFor = 10 * time.Second
)

// Info is a keeper's account of a file.
type Info struct {
	// Size is unknown if the holders disagree. Any chunk's proof then settles it.
	Size int64 `cbor:"1,keyasint"`
	// Holders are those nearest to the asker, complete copies first.
	Holders []Holder `cbor:"2,keyasint,omitempty"`
	// Popularity is the file's share of all requests. Target is the number of copies
	// that it should have, and Copies the number of complete ones that it has.
	Popularity float32 `cbor:"3,keyasint"`
	Target     int     `cbor:"4,keyasint"`
	Copies     int     `cbor:"5,keyasint"`
	// Deficit is Target − Copies, less the copies that others have been asked to make.
	Deficit int `cbor:"6,keyasint"`
	// Web is set if a gateway can fetch the file again.
	Web bool `cbor:"7,keyasint,omitempty"`
}

// plausible reports whether another router's answer can be true.
func (i Info) plausible() bool { return possibleSize(i.Size) }

// trimmed returns another router's answer with no more holders than we would list.
func (i Info) trimmed() Info {
	i.Holders = i.Holders[:min(len(i.Holders), MaxHolders)]
	return i
}

// possibleSize reports whether a file can have a size, which may be unknown.
func possibleSize(size int64) bool { return content.UnknownSize <= size && size <= content.MaxSize }

// A Holder is a router that has a file.
type Holder struct {
	_       struct{} `cbor:",toarray"`
	Router  sublayer.RouterID
	Partial bool
}

// A Ledger is what one keeper knows about files. It is not safe for concurrent use.
//
// This file has its look-ups and request counts. The others have what holders report
// (ledger_reports.go), which copies may be made or evicted (ledger_grants.go), and the
// end of a period (ledger_period.go).
type Ledger struct {
	entries map[content.ID]*entry
	leases  map[sublayer.RouterID]lease
	opened  map[sublayer.RouterID]int // the entries that each member has caused

	rule     replicamgr.Rule
	requests float64 // in this period
	weight   float64 // of all entries
}

// An entry is what a Ledger knows about one file.
type entry struct {
	size     int64
	weight   float64 // its requests, with the older ones faded
	target   int
	holdings []holding
	reserved []reservation     // the routers that were told of a deficit
	promised []reservation     // the routers that were granted a copy
	web      bool              // a gateway can fetch it again
	opener   sublayer.RouterID // the member whose share of the Ledger it takes

	changed  bool      // its holders have changed since they were last advised
	advised  float32   // its popularity when they were
	copies   int       // at the end of the last period
	lastOurs time.Time // when this router was last seen to be among its winners
}

// A reservation stands for a copy that a router is expected to make soon.
type reservation struct {
	router sublayer.RouterID
	until  time.Time
	told   float32 // what a grant told the router that its copy would save
}

// NewLedger returns an empty Ledger.
func NewLedger() *Ledger {
	return &Ledger{entries: map[content.ID]*entry{}, leases: map[sublayer.RouterID]lease{}, opened: map[sublayer.RouterID]int{}}
}

// open returns a file's entry, making one if there is room for that member.
func (l *Ledger) open(id content.ID, by sublayer.RouterID, now time.Time) *entry {
	e := l.entries[id]
	if e == nil && hasRoom(l.opened[by], maxEntries-len(l.entries)) {
		e = &entry{size: content.UnknownSize, opener: by, lastOurs: now}
		l.entries[id] = e
		l.opened[by]++
	}
	return e
}

// track is open for the keeper, which sees no entries. It reports whether there was room.
func (l *Ledger) track(id content.ID, by sublayer.RouterID, now time.Time) bool {
	return l.open(id, by, now) != nil
}

// size returns the number of files that the Ledger tracks.
func (l *Ledger) size() int { return len(l.entries) }

func (l *Ledger) count(e *entry, requests float64) {
	e.weight += requests
	l.weight += requests
	l.requests += requests
}

// Request counts a router's request for a file, and answers it. Any deficit in
// the answer is reserved for that router, or a whole crowd would meet it at once.
func (l *Ledger) Request(id content.ID, from sublayer.RouterID, m *routing.Map, now time.Time) (Info, bool) {
	e := l.entries[id]
	if e == nil {
		return Info{}, false
	}
	l.count(e, 1)
	e.release(from, now)
	info, _ := l.Describe(id, from, m, now)
	if info.Deficit > 0 {
		e.reserved = append(e.reserved, reservation{router: from, until: now.Add(reserveFor)})
	}
	return info, true
}

// release drops a router's reservations, and any that have run out.
func (e *entry) release(router sublayer.RouterID, now time.Time) {
	over := func(r reservation) bool { return r.router == router || now.After(r.until) }
	e.reserved, e.promised = slices.DeleteFunc(e.reserved, over), slices.DeleteFunc(e.promised, over)
}

// Describe answers as Request does, but counts and reserves nothing. The holders that
// have failed are listed last.
func (l *Ledger) Describe(id content.ID, from sublayer.RouterID, m *routing.Map, now time.Time, failed ...sublayer.RouterID) (Info, bool) {
	e := l.entries[id]
	if e == nil {
		return Info{}, false
	}
	info := Info{Size: e.size, Popularity: l.popularity(e), Target: l.target(e), Web: e.web}
	holdings := l.live(e, m, now)
	if least, most := sizes(holdings); least != most {
		info.Size = content.UnknownSize
	} else if least != content.UnknownSize {
		info.Size = least
	}
	info.Copies = complete(holdings)
	info.Deficit = info.Target - info.Copies
	for _, r := range e.reserved {
		if r.router != from && !now.After(r.until) && info.Deficit > 0 {
			info.Deficit--
		}
	}

	// No route costs an hour, so partial copies come after all complete ones, and failed
	// holders after those.
	distance := func(h holding) time.Duration {
		_, cost, _ := m.Distance(from, h.router)
		if h.partial {
			cost += time.Hour
		}
		if slices.Contains(failed, h.router) {
			cost += 2 * time.Hour
		}
		return cost
	}
	slices.SortStableFunc(holdings, func(a, b holding) int { return cmp.Compare(distance(a), distance(b)) })
	for _, h := range holdings[:min(len(holdings), MaxHolders)] {
		info.Holders = append(info.Holders, Holder{Router: h.router, Partial: h.partial})
	}
	return info, true
}

// Newcomer describes a file that is being asked for the first time.
func (l *Ledger) Newcomer() Info {
	e := &entry{weight: 1}
	return Info{Size: content.UnknownSize, Popularity: l.popularity(e), Target: l.target(e), Deficit: l.target(e), Web: true}
}

// Succeed passes the demand for a file to its new version. A file with none
// before it has been asked for once.
func (l *Ledger) Succeed(old, id content.ID, now time.Time) {
	e, before := l.open(id, 0, now), l.entries[old]
	if e == nil {
		return
	}
	e.web = true
	switch {
	case before != nil:
		e.weight, before.weight = e.weight+before.weight, 0
	case e.weight == 0:
		l.count(e, 1)
	}
}

// popularity is a file's share of the mesh's requests. The mesh's total is the manager's
// last figure and what has come here since, and is never taken to be less than our own.
func (l *Ledger) popularity(e *entry) float32 {
	return float32(e.weight / max(l.rule.Weight+l.requests, l.weight, 1))
}

// target lets a file that turns popular rise before the period ends.
func (l *Ledger) target(e *entry) int { return max(e.target, l.rule.Target(e.weight)) }

// maxWeight is the most that another router can say a file weighs.
const maxWeight = 1e6

// A Weight is a keeper's count of the requests for a file.
type Weight struct {
	_      struct{} `cbor:",toarray"`
	File   content.ID
	Weight float32
}

// weightOf returns the count of a file that the Ledger tracks.
func (l *Ledger) weightOf(id content.ID) float64 { return l.entries[id].weight }

// Weights returns the counts of the files that self keeps on a ring, for a hand-over.
func (l *Ledger) Weights(ring *Ring, self sublayer.RouterID) []Weight {
	return l.weightsWhere(keptBy(ring, self))
}

// keptBy matches the files that have been asked for, and of which self is the keeper.
func keptBy(ring *Ring, self sublayer.RouterID) func(content.ID, float64) bool {
	return func(id content.ID, weight float64) bool { return weight > 0 && ring.isKeeper(id.Position(), self) }
}

func (l *Ledger) weightsWhere(match func(id content.ID, weight float64) bool) (weights []Weight) {
	for id, e := range l.entries {
		if match(id, e.weight) {
			weights = append(weights, Weight{File: id, Weight: float32(e.weight)})
		}
	}
	return weights
}

// Inherit takes the counts of a hand-over, where they are higher than ours.
func (l *Ledger) Inherit(weights []Weight, now time.Time) {
	for _, w := range weights {
		if e := l.open(w.File, 0, now); e != nil {
			more := max(min(float64(w.Weight), maxWeight)-e.weight, 0)
			e.weight += more
			l.weight += more
		}
	}
}
