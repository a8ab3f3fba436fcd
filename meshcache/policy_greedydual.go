package meshcache

// maxRemembered is the most files of which a policy keeps a figure of its own.
const maxRemembered = 4096

// greedyDual is GreedyDual-Size at the downloader: a copy's priority is L plus
// hops over size, the lowest goes, and L rises to it.
type greedyDual struct {
	ageing
	credit map[ID]float64
}

func newGreedyDual() *greedyDual { return &greedyDual{credit: map[ID]float64{}} }

func (p *greedyDual) Decide(o Offer, s Shelf) Decision {
	if o.Via != Requested {
		return Decision{}
	}
	if len(p.credit) >= maxRemembered {
		clear(p.credit)
	}
	p.credit[o.File] = perMiB(float64(max(o.Route.Hops(), 1)), o.Size)
	return p.keep(&o, &s, p.credit[o.File])
}

func (p *greedyDual) Hit(c Copy) float64 { return p.level + max(p.credit[c.ID], perMiB(1, c.Size)) }
