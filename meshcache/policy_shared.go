package meshcache

import "math"

// This file has what several policies share, so that none depends on another's file.

// perMiB spreads a file's cost over its size.
func perMiB(cost float64, size int64) float64 {
	return cost * (1 << 20) / float64(max(size, minCharge))
}

// keepOriginal makes room for the copy that first came from the web, if it can.
func keepOriginal(o Offer, s Shelf, worth float64) Decision {
	if !s.fits(&o, math.Inf(1)) {
		return Decision{}
	}
	return Decision{Class: Original, Worth: worth, Outbids: math.Inf(1)}
}

// ageing is GreedyDual's inflation. A newcomer's worth is that of the last copy
// evicted, plus some credit. The level only rises, so a copy that earns no more
// credit is in time worth less than every newcomer.
type ageing struct{ level float64 }

func (*ageing) Worth(c Copy, _ Standing) float64 { return c.Worth }

func (a *ageing) keep(o *Offer, s *Shelf, credit float64) Decision {
	if !s.fits(o, math.Inf(1)) {
		return Decision{}
	}
	a.level = max(a.level, s.floor())
	return Decision{Class: o.class(), Worth: a.level + credit, Outbids: math.Inf(1)}
}
