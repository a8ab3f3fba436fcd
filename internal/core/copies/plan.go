package copies

import (
	"cmp"
	"slices"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/mix"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A plan is what one holder does about one name. It only decides.
type plan struct {
	offer offer
	// unasked are the routers to offer the file to, in order, until need of them take it.
	unasked []sublayer.RouterID
	need    int
	// surplus is set if the routers are holders, and this router's copy may go once enough
	// of them have vouched for theirs. A keeper's word is not enough, as it may be behind.
	surplus bool
	// unsettled is set if asking again later may give the file more copies.
	unsettled bool
}

// newPlan takes the routers that have the file pinned, as far as its keeper knows.
func newPlan(e directory.Entry, pinners []sublayer.RouterID, m *routing.Map) *plan {
	p := &plan{offer: offer{Key: e.Key, File: e.File, Size: e.Size}}
	var holders, others []sublayer.RouterID
	for _, id := range ranked(e, m) {
		if id == m.Self() || slices.Contains(pinners, id) {
			holders = append(holders, id)
		} else {
			others = append(others, id)
		}
	}
	wanted := min(e.Copies, int(api.MaxCopies))
	switch before := holders[:max(slices.Index(holders, m.Self()), 0)]; {
	case api.CopyCount(wanted) == api.AllCopies:
		p.unasked, p.need = others, len(others)
	case len(holders) < wanted:
		p.unasked, p.need = others, wanted-len(holders)
	case wanted > 0 && len(before) >= wanted:
		p.unasked, p.need, p.surplus = before, wanted, true
	}
	return p
}

// ranked returns the routers in the order in which they should hold a file: its publisher,
// those with a cache, and then the rest, which may still have a pin quota. A hash spreads
// files evenly, and gives every router the same order.
func ranked(e directory.Entry, m *routing.Map) []sublayer.RouterID {
	tier := func(r routing.Advert) int {
		switch {
		case r.ID == e.Signer:
			return 0
		case r.Profile.Capacity > 0:
			return 1
		}
		return 2
	}
	lot := func(r routing.Advert) uint64 { return mix.Hash(uint64(r.ID), e.File.Short()) }
	var ids []sublayer.RouterID
	for _, r := range slices.SortedFunc(slices.Values(m.Routers()), func(a, b routing.Advert) int {
		return cmp.Or(cmp.Compare(tier(a), tier(b)), cmp.Compare(lot(a), lot(b)))
	}) {
		ids = append(ids, r.ID)
	}
	return ids
}

// next returns the routers to ask now. The plan must hear from each before the next call.
func (p *plan) next() []sublayer.RouterID {
	n := min(p.need, len(p.unasked))
	routers := p.unasked[:n]
	p.unasked = p.unasked[n:]
	return routers
}

// heard takes a router's answer.
func (p *plan) heard(a answer) {
	comingIsEnough := a == coming && !p.surplus
	if a == held || comingIsEnough {
		p.need--
	}
	if a != held {
		p.unsettled = true
	}
}

// mayLetGo reports whether enough others have vouched for their copies.
func (p *plan) mayLetGo() bool { return p.surplus && p.need == 0 }

// Wanted returns how many copies a count stands for on a map.
func Wanted(count api.CopyCount, m *routing.Map) (wanted int) {
	if count != api.AllCopies {
		return int(min(count, api.MaxCopies))
	}
	for _, r := range m.Routers() {
		if r.Profile.Capacity > 0 {
			wanted++
		}
	}
	return min(wanted, directory.MaxPinners)
}
