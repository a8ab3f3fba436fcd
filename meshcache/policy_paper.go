package meshcache

import (
	"cmp"
	"math"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/mix"
	"github.com/earshot-mesh/earshot/sublayer"
)

// paper is caching by overhearing, as first published: optional copies along the
// way, and a network-demand copy at the downloader while the file is short of
// its target. A copy's worth is its access cost.
type paper struct{}

func (paper) Worth(_ Copy, s Standing) float64 { return s.Popularity * float64(s.Hops) }

func (p paper) Decide(o Offer, s Shelf) Decision {
	worth := p.Worth(Copy{}, Standing{Popularity: o.Popularity, Hops: o.hops()})
	switch {
	case o.Origin:
		return keepOriginal(o, s, worth)
	case o.Via == Requested && o.Deficit > 0:
		return p.meetDeficit(o, s, worth)
	case o.Via == Relayed && o.Counter > 0, o.Via == Overheard && !chosenBystander(o):
		return Decision{}
	case !s.fits(&o, worth):
		return Decision{}
	}
	return Decision{Class: Optional, Worth: worth, Outbids: worth}
}

func (paper) meetDeficit(o Offer, s Shelf, worth float64) Decision {
	if s.Short > 0 && o.Counter > 0 {
		return Decision{Promote: true}
	}
	if o.Size > s.Capacity {
		return Decision{}
	}
	d := Decision{Class: Demand, Worth: worth, Outbids: math.Inf(1)}
	if short := s.afterOptional(d.Outbids); short > 0 {
		d.Short, d.Evict = short, s.of(Demand)
		slices.SortStableFunc(d.Evict, func(a, b Copy) int { return cmp.Compare(a.Uploads, b.Uploads) })
	}
	return d
}

// chosenBystander keeps the routers beside a route, which cannot raise the
// counter, from all taking the same file. A hash of the file and the router gives
// each a priority, and a bystander keeps the file only if no other within two hops
// has a higher one. All work out the same priorities, so it takes no messages.
func chosenBystander(o Offer) bool {
	m := o.Map
	priority := func(id sublayer.RouterID) uint64 { return mix.Hash(o.File.Short(), uint64(id)) }
	own, _ := m.Router(m.Self())
	for _, transmitter := range o.Route[:o.Route.Hops()] {
		for _, link := range m.Links(transmitter) {
			rival, _ := m.Router(link.To)
			if link.Routed || slices.Contains(o.Route, rival.ID) || priority(rival.ID) <= priority(own.ID) {
				continue
			}
			// A rival that cannot hear what we hear, or has no room for it, does not count.
			hearsLess := own.Profile.Monitor && !rival.Profile.Monitor
			if hearsLess || rival.Profile.Capacity < o.Size {
				continue
			}
			if hops, _, _ := m.Distance(own.ID, rival.ID); hops <= 2 {
				return false
			}
		}
	}
	return true
}
