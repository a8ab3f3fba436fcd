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
	// maxListed is the most holders in an answer, and maxFailed the most that an
	// asker can have listed last.
	maxListed, maxFailed = 16, 64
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
	// Popularity is p, Target is R and Copies is E.
	Popularity float32 `cbor:"3,keyasint"`
	Target     int     `cbor:"4,keyasint"`
	Copies     int     `cbor:"5,keyasint"`
	// Deficit is D: R − E, less the copies that others have been asked to make.
	Deficit int `cbor:"6,keyasint"`
	// Web is set if a gateway can fetch the file again.
	Web bool `cbor:"7,keyasint,omitempty"`
}

// A Holder is a router that has a file.
type Holder struct {
	_       struct{} `cbor:",toarray"`
	Router  sublayer.RouterID
	Partial bool
}

// A Ledger is what one keeper knows about files. It is not safe for concurrent
// use.
type Ledger struct {
	entries map[content.ID]*entry
	leases  map[sublayer.RouterID]lease
	opened  map[sublayer.RouterID]int // the entries that each member has caused

	rule     replicamgr.Rule
	requests float64 // in this period
	weight   float64 // of all entries
}

type entry struct {
	size     int64
	weight   float64
	target   int
	holdings []holding
	reserved []reservation // told of a deficit
	promised []reservation // granted a copy
	web      bool
	opener   sublayer.RouterID

	changed bool    // the holders have, since they were last advised
	advised float32 // the popularity then
	copies  int
	ours    time.Time
}

type reservation struct {
	router sublayer.RouterID
	until  time.Time
	told   float32
}

// NewLedger returns an empty Ledger.
func NewLedger() *Ledger {
	return &Ledger{entries: map[content.ID]*entry{}, leases: map[sublayer.RouterID]lease{}, opened: map[sublayer.RouterID]int{}}
}

// open returns a file's entry, making one if there is room for that member.
func (l *Ledger) open(id content.ID, by sublayer.RouterID, now time.Time) *entry {
	e := l.entries[id]
	if e == nil && hasRoom(l.opened[by], maxEntries-len(l.entries)) {
		e = &entry{size: content.UnknownSize, opener: by, ours: now}
		l.entries[id] = e
		l.opened[by]++
	}
	return e
}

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

func (e *entry) release(router sublayer.RouterID, now time.Time) {
	over := func(r reservation) bool { return r.router == router || now.After(r.until) }
	e.reserved, e.promised = slices.DeleteFunc(e.reserved, over), slices.DeleteFunc(e.promised, over)
}

// Describe is Request without the request. Holders that have failed come last.
func (l *Ledger) Describe(id content.ID, from sublayer.RouterID, m *routing.Map, now time.Time, failed ...sublayer.RouterID) (Info, bool) {
	e := l.entries[id]
	if e == nil {
		return Info{}, false
	}
	info := Info{Size: e.size, Popularity: l.popularity(e), Target: l.target(e), Web: e.web}
	holdings := l.valid(e, m, now)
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
	for _, h := range holdings[:min(len(holdings), maxListed)] {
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
	switch e.web = true; {
	case before != nil:
		e.weight, before.weight = e.weight+before.weight, 0
	case e.weight == 0:
		l.count(e, 1)
	}
}

func (l *Ledger) popularity(e *entry) float32 {
	return float32(e.weight / max(l.rule.Weight+l.requests, l.weight, 1))
}

// target lets a file that turns popular rise before the period ends.
func (l *Ledger) target(e *entry) int { return max(e.target, l.rule.Target(e.weight)) }
