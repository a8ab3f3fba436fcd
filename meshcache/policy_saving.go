package meshcache

import (
	"cmp"
	"slices"

	"github.com/earshot-mesh/earshot/internal/saving"
)

// bySaving puts copies where they save the most travel for their size. Every
// router that hears a transfer weighs the file against what it would evict. Those
// that would gain claim it, and the keeper grants the best claims first, so that
// neighbours do not all keep the same file.
type bySaving struct{}

const (
	// gapCost is the part of a file that a bystander must fetch again.
	gapCost = 0.1
	// margin is how much a newcomer must beat its victims by. Popularity is only
	// estimated, and every exchange costs calls and flash.
	margin = 1.7
	// A bystander may not have heard who else has the file, so it needs more.
	bystanderMargin = 1.5
)

func (bySaving) Worth(c Copy, s Standing) float64 {
	return saving.Worth(s.Popularity, s.Gain, max(c.Size, c.Bytes, minCharge))
}

func (bySaving) Decide(o Offer, s Shelf) Decision {
	d, ok := cheapestRoom(&o, &s)
	if !ok {
		return Decision{}
	}
	gain := saving.Of(o.Map).Cover(o.Holders, o.Web).Gain(o.Map.Self())
	d.Class, d.Worth = o.class(), saving.Worth(o.Popularity, gain, max(o.Size, minCharge))
	bid := d.Worth
	if o.Deficit > 0 {
		bid *= DemandWeight
	}
	if o.Via == Overheard {
		d.Claim.Price *= bystanderMargin
	}
	if bid < d.Claim.Price {
		return Decision{}
	}
	switch {
	case o.Via == Overheard:
		d.Claim.Cost = gapCost
	case o.Adopting:
		d.Claim.Cost = float64(o.hops())
	case s.Short <= 0:
		// Free room and a file that passes anyway need no grant.
		d.Claim = nil
		if o.Deficit > 0 {
			d.Class = max(d.Class, Demand)
		}
	}
	return d
}

// cheapestRoom picks the copies that would go, and prices them.
func cheapestRoom(o *Offer, s *Shelf) (d Decision, ok bool) {
	weighed := func(c Copy) float64 {
		if c.Class == Demand {
			return DemandWeight * c.Worth
		}
		return c.Worth
	}
	last := func(c Copy) int { return int(c.Class / Original) }
	victims := slices.Clone(s.Copies)
	slices.SortStableFunc(victims, func(a, b Copy) int { return cmp.Or(last(a)-last(b), cmp.Compare(weighed(a), weighed(b))) })

	d.Claim = new(Claim)
	short := s.Short
	for _, c := range victims {
		if short <= 0 {
			break
		}
		if c.Class == Optional {
			d.Outbids = max(d.Outbids, c.Worth)
		} else {
			d.Evict, d.Short = append(d.Evict, c), d.Short+c.Bytes
		}
		d.Claim.Price += weighed(c) * float64(c.Bytes) / float64(max(o.Size, minCharge))
		short -= c.Bytes
	}
	if short > 0 {
		// The copies that the shelf does not show are no cheaper than those it does.
		d.Claim.Price += d.Outbids * float64(short) / float64(max(o.Size, minCharge))
	}
	d.Claim.Price *= margin
	return d, o.Size <= s.Capacity && short <= s.More
}
