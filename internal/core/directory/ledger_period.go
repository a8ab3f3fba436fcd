package directory

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/saving"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// crowded is the number of entries past which the coldest are let go.
	crowded = maxEntries * 7 / 8
	// hogging is the number of one member's entries past which those go first.
	hogging = maxEntries * 3 / 4
	// faint is the weight under which a file that nobody holds is forgotten.
	faint = 0.1
	// inDemand is the weight of a file that has been asked for more than once.
	inDemand = 1.5
	// foreignFor is how long a key that is no longer ours is kept, in case the
	// ring changes back before its holders have noticed.
	foreignFor = 2 * time.Minute
	// newsworthy is the ratio by which a figure must move for holders to be told.
	newsworthy = 1.4
)

// Advice is a keeper's news of a file, for one of its holders.
type Advice struct {
	File       content.ID `cbor:"1,keyasint"`
	Popularity float32    `cbor:"2,keyasint"`
	// Hops is the distance to the nearest other copy.
	Hops int `cbor:"3,keyasint"`
	// Gain is the hops that the copy takes off the mean request for the file.
	Gain float32 `cbor:"4,keyasint"`
	// Last is set on the mesh's only copy of a file that is still in demand.
	Last bool `cbor:"5,keyasint,omitempty"`
}

// Standing returns a in the form that a Policy takes, and within bounds.
func (a Advice) Standing() meshcache.Standing {
	return meshcache.Standing{
		Popularity: float64(min(max(a.Popularity, 0), 1)),
		Hops:       min(max(a.Hops, 0), saving.Nowhere),
		Gain:       float64(min(max(a.Gain, 0), saving.Nowhere)),
	}
}

// kept returns the files of which this router is the keeper, in order of id.
func (l *Ledger) kept(ring *Ring, m *routing.Map, now time.Time) (ids []content.ID, files []replicamgr.File) {
	for id := range l.entries {
		if ring.isKeeper(id.Position(), m.Self()) {
			ids = append(ids, id)
		}
	}
	slices.SortFunc(ids, func(a, b content.ID) int { return bytes.Compare(a[:], b[:]) })
	for _, id := range ids {
		e := l.entries[id]
		holdings := l.live(e, m, now)
		files = append(files, replicamgr.File{
			Size: max(e.size, 0), Weight: e.weight, Copies: complete(holdings),
			Pinned: slices.ContainsFunc(holdings, func(h holding) bool { return h.pinned }),
		})
	}
	return ids, files
}

// EndPeriod drops what has expired, and returns the report for the manager.
func (l *Ledger) EndPeriod(ring *Ring, m *routing.Map, now time.Time) replicamgr.Report {
	l.sweep(ring, m.Self(), now)
	_, files := l.kept(ring, m, now)
	report := replicamgr.Summarise(files, l.requests)
	l.requests = 0
	return report
}

// sweep drops the leases that have run out, and the entries that are of no more use.
func (l *Ledger) sweep(ring *Ring, self sublayer.RouterID, now time.Time) {
	maps.DeleteFunc(l.leases, func(_ sublayer.RouterID, lease lease) bool { return now.After(lease.until) })
	for id, e := range l.entries {
		e.holdings = slices.DeleteFunc(e.holdings, func(h holding) bool { return l.leases[h.router].until.IsZero() })
		if ring.isWinner(id.Position(), self) {
			e.lastOurs = now
		}
		unwanted := len(e.holdings) == 0 && e.weight < faint
		if unwanted || now.Sub(e.lastOurs) > foreignFor {
			l.forget(id)
		}
	}
	if excess := len(l.entries) - crowded; excess > 0 {
		l.forgetColdest(excess)
	}
}

// forgetColdest makes room. A published file must stay findable however cold it is, so it
// goes last. The entries of a member that fills most of the Ledger go first, even so.
func (l *Ledger) forgetColdest(n int) {
	heat := func(id content.ID) float64 {
		e := l.entries[id]
		heat := e.weight
		if slices.ContainsFunc(e.holdings, func(h holding) bool { return h.pinned }) {
			heat += maxHits
		}
		if l.opened[e.opener] > hogging {
			heat -= 2 * maxHits
		}
		return heat
	}
	ids := slices.SortedFunc(maps.Keys(l.entries), func(a, b content.ID) int { return cmp.Compare(heat(a), heat(b)) })
	for _, id := range ids[:n] {
		l.forget(id)
	}
}

func (l *Ledger) forget(id content.ID) {
	e := l.entries[id]
	l.opened[e.opener]--
	if l.opened[e.opener] == 0 {
		delete(l.opened, e.opener)
	}
	l.weight -= e.weight
	delete(l.entries, id)
}

// Apply sets the targets by the manager's rule, and returns what to tell holders.
func (l *Ledger) Apply(rule replicamgr.Rule, ring *Ring, m *routing.Map, now time.Time) map[sublayer.RouterID][]Advice {
	l.rule = rule
	advice := map[sublayer.RouterID][]Advice{}
	ids, files := l.kept(ring, m, now)
	for i, target := range rule.Targets(files) {
		e := l.entries[ids[i]]
		e.target = target
		// A holder that leaves the map sends no report, so only the count shows the change.
		if e.copies != files[i].Copies {
			e.copies, e.changed = files[i].Copies, true
		}
		l.advise(ids[i], advice, m, now)
	}

	keep := 1 - min(max(rule.Fade, 0), 1)
	for _, e := range l.entries {
		e.weight *= keep
	}
	l.weight *= keep
	l.rule.Weight *= keep
	return advice
}

// advise tells holders only of what has changed, so a quiet mesh stays quiet.
func (l *Ledger) advise(id content.ID, advice map[sublayer.RouterID][]Advice, m *routing.Map, now time.Time) {
	e := l.entries[id]
	p := l.popularity(e)
	if !e.changed && !moved(e.advised, p) {
		return
	}
	e.changed, e.advised = false, p
	sources := l.sources(e, m, now)
	stakes := saving.Of(m).Stakes(sources, e.web)
	for i := range e.holdings {
		h := &e.holdings[i]
		a := Advice{File: id, Popularity: p} // a partial copy gains next to nothing
		if n := slices.Index(sources, h.router); n >= 0 {
			a = l.advice(id, stakes[n], len(sources))
		}
		if !h.pinned && moved(h.told, p*a.Gain) {
			h.told = p * a.Gain
			advice[h.router] = append(advice[h.router], a)
		}
	}
}

func (l *Ledger) advice(id content.ID, s saving.Stake, copies int) Advice {
	e := l.entries[id]
	return Advice{
		File: id, Popularity: l.popularity(e), Hops: int(s.Distance + 0.5), Gain: float32(s.Gain),
		Last: copies == 1 && e.weight >= inDemand,
	}
}

// moved reports whether a figure has changed enough for holders to be told.
func moved(was, is float32) bool { return max(was, is) > newsworthy*min(was, is) }
