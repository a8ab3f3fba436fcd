package meshcache

import (
	"math"

	"github.com/earshot-mesh/earshot/internal/base/mix"
)

// atRandom has a downloader keep a file if there is room, and otherwise half of the
// time, in place of a copy picked at random.
type atRandom struct {
	ageing
	draws uint64
}

// draw returns a number in (0, 1]. It needs no seed to be repeatable.
func (p *atRandom) draw(o *Offer) float64 {
	p.draws++
	return float64(mix.Hash(o.File.Short()+uint64(o.Map.Self()), p.draws)>>11+1) / (1 << 53)
}

func (p *atRandom) Decide(o Offer, s Shelf) Decision {
	if o.Via != Requested {
		return Decision{}
	}
	if s.Short > 0 && p.draw(&o) < 0.5 {
		return Decision{}
	}
	// Exponential lifetimes have no memory, so each copy is as likely to be next.
	return p.keep(&o, &s, -math.Log(p.draw(&o)))
}
