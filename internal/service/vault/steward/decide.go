package steward

import (
	"maps"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/mesh/overlay"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/store"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// forgetAfter is how long a holder may be away, or another router the steward.
const forgetAfter = time.Hour

// A View is the mesh as one router sees it.
type View struct {
	Map *routing.Map
	// Overlay is called only when something is to be placed.
	Overlay func() *overlay.Overlay
	// Quota returns the size of a router's vault.
	Quota func(sublayer.RouterID) int64
}

// grace lets a router restart, and reports come in, before anything is rebuilt.
func (f *File) grace() time.Duration { return max(2*f.period, 3*time.Second) }

// Empty reports whether nothing is known of the file any more.
func (f *File) Empty() bool { return len(f.holders) == 0 }

// Resign is called in place of Decide while another router is the steward. What is known
// is kept for a while, in case the role comes back, but is checked before it is used.
func (f *File) Resign(now time.Time) {
	f.plan, f.planned, f.stewardSince, f.moved = nil, 0, now, now
	for id, h := range f.holders {
		h.stale = true
		if now.Sub(h.heard) > forgetAfter {
			delete(f.holders, id)
		}
	}
}

// Decide returns what should be done now. It repeats an order until the
// holders' reports show its effect.
func (f *File) Decide(view View, now time.Time) []Order {
	orders := f.checkHolders(view.Map, now)
	maps.DeleteFunc(f.refused, func(_ sublayer.RouterID, at time.Time) bool { return now.Sub(at) > avoidFor*f.period })
	committed := f.versions()
	orders = append(orders, f.each(view.Map, func(s held) (Order, bool) {
		if tombstone := replacer(f.tombstones, s.Version); tombstone != nil {
			return Order{Verb: Remove, Manifest: tombstone}, !s.Removed
		}
		return Order{Verb: Commit, Manifest: s.Manifest}, s.state == store.Pending && slices.Contains(committed, s.Manifest)
	})...)
	v, readable := f.current(view.Map)
	if v == nil || len(f.tombstones) > 0 {
		return append(orders, f.repairOthers(view, nil, now)...)
	}
	orders = append(orders, f.repairOthers(view, v, now)...)
	f.observe(v, now)
	if !readable {
		return orders
	}

	holders := slices.DeleteFunc(f.holdersOf(v), func(h Holder) bool { return !f.holders[h.Router].away.IsZero() })
	valid := slices.DeleteFunc(slices.Clone(holders), func(h Holder) bool { return h.State != store.Valid })
	whole := Reachable(view.Map, valid).Distinct() == v.Scheme.Shares
	orders = append(orders, f.each(view.Map, func(s held) (Order, bool) {
		return Order{Verb: Drop, Manifest: s.Manifest, Holders: valid}, whole && v.Replaces(s.Version)
	})...)

	// Shares that seem lost may only be unreported, if the steward or the version is new.
	newSteward := now.Sub(f.stewardSince) < f.grace()
	newVersion := f.planned != v.Version && !whole && now.Sub(f.currentSince) < f.grace()
	if newSteward || newVersion {
		return orders
	}
	f.replan(view, v, holders, now)
	return append(orders, f.carryOut(view.Map, v, holders, valid)...)
}

// checkHolders notes who is away, and asks those whose reports are in doubt.
func (f *File) checkHolders(m *routing.Map, now time.Time) (orders []Order) {
	for _, id := range f.routers() {
		h := f.holders[id]
		r, present := m.Router(id)
		if present {
			h.away = time.Time{}
		} else if h.away.IsZero() {
			h.away = now
		}
		empty := len(h.shares) == 0 && now.Sub(h.heard) > f.grace()
		gone := !present && now.Sub(h.away) > max(forgetAfter, f.grace())
		inDoubt := h.stale || h.epoch != r.Epoch
		switch {
		case empty || gone:
			delete(f.holders, id)
		case present && inDoubt:
			orders = append(orders, Order{Verb: Survey, To: id})
		}
	}
	return orders
}

// each returns an order for every share that needs one, if its holder is on the map.
func (f *File) each(m *routing.Map, order func(held) (Order, bool)) (orders []Order) {
	for _, id := range f.routers() {
		_, present := m.Router(id)
		for _, s := range f.holders[id].shares {
			if o, needed := order(s); present && needed {
				o.To = id
				orders = append(orders, o)
			}
		}
	}
	return orders
}

// carryOut returns the orders that lead to the plan. Nothing goes until all of the
// plan is durable.
func (f *File) carryOut(m *routing.Map, v *share.Manifest, holders, valid []Holder) (orders []Order) {
	have, done := Reachable(m, valid), true
	for _, id := range f.plan.Routers() {
		if _, holds := have[id]; holds {
			continue
		}
		done = false
		if _, present := m.Router(id); present && !slices.Contains(holders, Holder{id, f.plan[id], store.Pending}) {
			orders = append(orders, Order{Verb: Fetch, To: id, Manifest: v, Index: f.plan[id], Holders: holders})
		}
	}
	staying := slices.DeleteFunc(slices.Clone(valid), func(h Holder) bool { _, ok := f.plan[h.Router]; return !ok })
	for _, h := range holders {
		if _, stays := f.plan[h.Router]; done && !stays && f.plan.Copies()[h.Index] > 0 {
			orders = append(orders, Order{Verb: Drop, To: h.Router, Manifest: v, Holders: staying})
		}
	}
	return orders
}
