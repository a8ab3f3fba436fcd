package meshcache

import (
	"math"

	"github.com/earshot-mesh/earshot/internal/base/mix"
)

// atRandom has a downloader keep every other file, in place of any.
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
	if o.Via != Requested || s.Short > 0 && p.draw(&o) < 0.5 {
		return Decision{}
	}
	// Exponential lifetimes have no memory, so each copy is as likely to be next.
	return p.keep(&o, &s, -math.Log(p.draw(&o)))
}

// ageing is GreedyDual's inflation. A newcomer's worth is the last victim's and
// some credit, so a copy that earns no more sinks.
type ageing struct{ level float64 }

func (*ageing) Worth(c Copy, _ Standing) float64 { return c.Worth }

func (a *ageing) keep(o *Offer, s *Shelf, credit float64) Decision {
	if !s.fits(o, math.Inf(1)) {
		return Decision{}
	}
	a.level = max(a.level, s.floor())
	return Decision{Class: o.class(), Worth: a.level + credit, Outbids: math.Inf(1)}
}
