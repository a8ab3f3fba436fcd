package steward

import (
	"maps"
	"time"

	"github.com/earshot-mesh/earshot/internal/service/vault/place"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/store"
	"github.com/earshot-mesh/earshot/sublayer"
)

// These are in periods.
const (
	// moveEvery is the least time between two moves that no loss forces.
	moveEvery = 5
	// avoidFor is how long a router that could not fetch a share is passed over.
	avoidFor = 10
)

// Refused notes that a router could not carry out a Fetch.
func (f *File) Refused(id sublayer.RouterID, now time.Time) {
	if f.refused == nil {
		f.refused = map[sublayer.RouterID]time.Time{}
	}
	f.refused[id] = now
	delete(f.plan, id)
}

// replan fits the plan to the holders on the map, repairs it, and perhaps improves it.
func (f *File) replan(view View, v *share.Manifest, holders []Holder, now time.Time) {
	f.followVersion(v, holders)
	have, waiting := Reachable(view.Map, holders), false
	for id := range f.plan {
		if _, present := view.Map.Router(id); present {
			continue
		}
		if h := f.holders[id]; h != nil && now.Sub(h.away) < f.grace() {
			waiting = true
		} else {
			delete(f.plan, id)
		}
	}
	for _, h := range holders {
		// A holder that has come back saves a repair.
		if h.State == store.Valid && f.plan.Copies()[h.Index] == 0 {
			f.plan[h.Router] = h.Index
		}
	}

	if f.plan.Distinct() < v.Scheme.Shares {
		f.plan = f.problem(view, v, have).Repair(f.plan)
		return
	}
	idle := len(f.demand.Reads) == 0 && f.demand.Updates == 0 && len(f.plan) == v.Scheme.Shares
	if idle || waiting || now.Sub(f.moved) < moveEvery*f.period {
		return
	}
	// A new steward's counts are still too low to show that a copy is not needed.
	next := f.problem(view, v, have).Next(f.plan)
	shrinksTooSoon := len(next) < len(f.plan) && now.Sub(f.stewardSince) < halfLife*f.period
	if !maps.Equal(next, f.plan) && len(next) <= MaxHolders/2 && !shrinksTooSoon {
		f.plan, f.moved = next, now
	}
}

// problem is that of placing a version, some of whose shares are in reach.
func (f *File) problem(view View, v *share.Manifest, have place.Placement) place.Problem {
	home := v.Home
	if _, present := view.Map.Router(home); !present {
		home = have.Routers()[0]
	}
	return place.Problem{
		Map: view.Map, Overlay: view.Overlay(), Scheme: v.Scheme, Home: home, Demand: f.demand,
		Takes: func(id sublayer.RouterID) bool {
			_, holds := have[id]
			_, refused := f.refused[id]
			return !holds && !refused && view.Quota(id) >= v.Scheme.ShareSize(v.Size)
		},
	}
}

// followVersion takes the places where a new version was written into the plan. The
// copies that readers had drawn stay in it, and so are brought up to date.
func (f *File) followVersion(v *share.Manifest, holders []Holder) {
	if f.plan == nil {
		f.plan = place.Placement{}
	}
	maps.DeleteFunc(f.plan, func(_ sublayer.RouterID, index int) bool { return index >= v.Scheme.Shares })
	for _, h := range holders {
		if _, planned := f.plan[h.Router]; planned || f.planned != v.Version {
			f.plan[h.Router] = h.Index
		}
	}
	f.planned = v.Version
}
