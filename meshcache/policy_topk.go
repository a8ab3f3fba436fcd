package meshcache

// topK is a baseline that keeps a file at its winners on the ring, and nowhere
// else. A downloader asks them in turn, and each keeps the files of highest rate
// for their size. The rest of the daemon knows it only as a Delegator.
type topK struct{}

func (topK) Winners() int { return 3 }

func (topK) Worth(c Copy, s Standing) float64 { return perMiB(s.Popularity, c.Size) }

func (topK) Decide(o Offer, s Shelf) Decision {
	worth := perMiB(o.Popularity, o.Size)
	if o.Origin {
		return keepOriginal(o, s, worth)
	}
	if !o.Adopting || !s.fits(&o, worth) {
		return Decision{}
	}
	return Decision{Class: Optional, Worth: worth, Outbids: worth}
}
