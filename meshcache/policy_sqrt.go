package meshcache

// squareRoot is the square-root rule: targets follow p^0.5, and only downloaders
// keep copies.
type squareRoot struct{ paper }

func (squareRoot) Exponent() float64 { return 0.5 }

func (p squareRoot) Decide(o Offer, s Shelf) Decision {
	if o.Via != Requested {
		return Decision{}
	}
	o.Counter = 0 // no relay has a copy to promote
	return p.paper.Decide(o, s)
}
