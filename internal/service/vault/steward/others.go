package steward

import (
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/store"
)

// maxTombstones is how many removals of one file are told apart.
const maxTombstones = 8

// noteTombstone remembers a removal. There may be several, from the sides of a partition.
func (f *File) noteTombstone(m *share.Manifest) {
	if slices.ContainsFunc(f.tombstones, func(known *share.Manifest) bool { return known.RemovesAllOf(m) }) {
		return
	}
	f.tombstones = append(slices.DeleteFunc(f.tombstones, m.RemovesAllOf), m)
	f.tombstones = f.tombstones[max(len(f.tombstones)-maxTombstones, 0):]
}

// replacer returns the first of the manifests that replaces a version, or nil.
func replacer(manifests []*share.Manifest, v share.Version) *share.Manifest {
	for _, m := range manifests {
		if m.Replaces(v) {
			return m
		}
	}
	return nil
}

// others returns the versions, apart from one, that nothing has replaced or removed.
// The newest comes first.
func (f *File) others(apart *share.Manifest) []*share.Manifest {
	versions := f.versions()
	replacers := slices.Concat(versions, f.tombstones)
	return slices.DeleteFunc(versions, func(v *share.Manifest) bool { return v == apart || replacer(replacers, v.Version) != nil })
}

// repairOthers returns the orders that rebuild the lost shares of the versions that are
// kept beside the current one. Such shares do not follow readers, so they need no plan.
func (f *File) repairOthers(view View, current *share.Manifest, now time.Time) (orders []Order) {
	if now.Sub(f.stewardSince) < f.grace() {
		return nil
	}
	for _, v := range f.others(current) {
		holders := f.holdersOf(v)
		mayReturn := slices.ContainsFunc(holders, func(h Holder) bool {
			known := f.holders[h.Router]
			return now.Sub(known.away) < f.grace() || h.State == store.Pending
		})
		have := Reachable(view.Map, holders)
		valid := Reachable(view.Map, slices.DeleteFunc(slices.Clone(holders), func(h Holder) bool { return h.State != store.Valid }))
		if mayReturn || have.Distinct() < v.Scheme.Need || valid.Distinct() == v.Scheme.Shares {
			continue
		}
		plan := f.problem(view, v, have).Repair(have)
		for _, id := range plan.Routers() {
			if _, holds := valid[id]; !holds {
				orders = append(orders, Order{Verb: Fetch, To: id, Manifest: v, Index: plan[id], Holders: holders})
			}
		}
	}
	return orders
}
