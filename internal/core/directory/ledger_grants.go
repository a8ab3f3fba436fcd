package directory

import (
	"cmp"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/saving"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A Bid is a router's claim to a copy of a file.
type Bid struct {
	Router sublayer.RouterID
	Size   int64
	meshcache.Claim
}

// A Grant is a keeper's consent to keep a copy.
type Grant struct {
	Worth float32 `cbor:"1,keyasint"`
	// Demand is set if the file's target calls for the copy.
	Demand bool `cbor:"2,keyasint,omitempty"`
}

// sources returns the routers that have all of a file, or are about to.
func (l *Ledger) sources(e *entry, m *routing.Map, now time.Time) (ids []sublayer.RouterID) {
	for _, h := range l.live(e, m, now) {
		if !h.partial {
			ids = append(ids, h.router)
		}
	}
	for _, r := range e.promised {
		if !now.After(r.until) && !slices.Contains(ids, r.router) {
			ids = append(ids, r.router)
		}
	}
	return ids
}

// Grant answers bids that came together, with nil for those that it refuses. It
// takes the one that gains most, and then weighs the rest against that copy too.
func (l *Ledger) Grant(id content.ID, bids []Bid, m *routing.Map, now time.Time) []*Grant {
	grants := make([]*Grant, len(bids))
	var e *entry
	for _, b := range bids {
		e = l.open(id, b.Router, now)
		if e != nil {
			// A claim that is sent again must not be weighed against its own grant.
			e.promised = slices.DeleteFunc(e.promised, func(r reservation) bool { return r.router == b.Router })
		}
	}
	if e == nil {
		return grants
	}
	sources := l.sources(e, m, now)
	cover, p := saving.Of(m).Cover(sources, e.web), float64(l.popularity(e))
	deficit := l.target(e) - len(sources)
	decided := make([]bool, len(bids))
	for ; ; deficit-- {
		weight := 1.0
		if deficit > 0 {
			weight = meshcache.DemandWeight
		}
		best, most, gained := -1, 0.0, 0.0
		for i, b := range bids {
			if decided[i] || b.Size < 0 {
				continue
			}
			gain := cover.Gain(b.Router)
			profit := weight*saving.Worth(p, gain, b.Size) - b.Price
			// A copy must also save more than it costs to make. The file's recent requests
			// stand in for those still to come.
			if profit <= 0 || e.weight*gain < b.Cost {
				decided[i] = true // more copies can only lower its gain
			} else if profit > most {
				best, most, gained = i, profit, gain
			}
		}
		if best < 0 {
			return grants
		}
		b := bids[best]
		grants[best] = &Grant{Worth: float32(saving.Worth(p, gained, b.Size)), Demand: deficit > 0}
		e.release(b.Router, now)
		e.promised = append(e.promised, reservation{b.Router, now.Add(reserveFor), float32(p * gained)})
		cover, _ = cover.With(b.Router)
		decided[best] = true
	}
}

// Evict reports whether a holder may evict its copy, and if so stops counting it.
func (l *Ledger) Evict(id content.ID, holder sublayer.RouterID, m *routing.Map, now time.Time) bool {
	e := l.entries[id]
	if e == nil {
		return false // we have yet to hear from the holders
	}
	holdings := l.live(e, m, now)
	partial := slices.ContainsFunc(holdings, func(h holding) bool { return h.router == holder && h.partial })
	others := complete(slices.DeleteFunc(holdings, func(h holding) bool { return h.router == holder }))
	if !partial && others < l.target(e) {
		return false
	}
	e.drop(holder)
	return true
}

// Outbid is Evict for a holder that says what the new copy would be worth. A clearly
// greater saving earns consent even if the target calls for the old copy, and a smaller
// one never does. It returns nil for consent, and otherwise the old copy's figures.
func (l *Ledger) Outbid(id content.ID, holder sublayer.RouterID, bid float64, m *routing.Map, now time.Time) (refusal *Advice) {
	e := l.entries[id]
	if e == nil {
		return nil
	}
	sources := l.sources(e, m, now)
	if i := slices.Index(sources, holder); i >= 0 {
		a := l.advice(id, saving.Of(m).Stakes(sources, e.web)[i], len(sources))
		worth := saving.Worth(float64(a.Popularity), float64(a.Gain), cmp.Or(max(e.size, 0), content.ChunkSize))
		if len(sources) <= l.target(e) {
			worth *= meshcache.DemandWeight
		}
		if bid <= worth {
			return &a
		}
	}
	e.drop(holder)
	e.release(holder, now)
	return nil
}
