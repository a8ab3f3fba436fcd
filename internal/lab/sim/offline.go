package sim

import (
	"math"
	"slices"

	"github.com/earshot-mesh/earshot/meshcache"
)

// offlinePasses is how often each router reconsiders what it holds.
const offlinePasses = 6

// A placement knows the true popularity and demand.
type placement struct {
	options *Options
	load    *Workload
	holders [][]int     // by file
	nearest [][]float64 // by file and router
	free    []int64
}

// placeOffline fills the caches greedily, and then lets each router in turn choose
// afresh. That is a good yardstick, and no proven optimum.
func placeOffline(o *Options, load *Workload, routers []*router) {
	files := load.Files
	p := &placement{options: o, load: load, holders: make([][]int, len(files)), nearest: make([][]float64, len(files))}
	for _, r := range routers {
		p.free = append(p.free, r.Profile.Capacity)
	}
	for f := range files {
		p.measure(f)
	}
	p.fillGreedily()
	for range offlinePasses {
		for v := range p.free {
			p.rechoose(v)
		}
	}
	for f, holders := range p.holders {
		for _, v := range holders {
			c := routers[v].cache
			c.copies = append(c.copies, meshcache.Copy{ID: files[f].ID, Size: files[f].Size, Bytes: files[f].Size, Complete: true, Class: meshcache.Optional})
		}
	}
}

func (p *placement) measure(f int) {
	origin, beyond := p.load.Files[f].Origin, 0
	if p.options.Web {
		origin = gateway
	} else if mesh := p.options.Topology.Len(); origin >= mesh {
		origin, beyond = (origin-mesh)/p.options.Publishers, 1
	}
	p.nearest[f] = p.nearest[f][:0]
	for u := range p.free {
		hops := p.options.Topology.Hops(origin, u) + beyond
		for _, v := range p.holders[f] {
			hops = min(hops, p.options.Topology.Hops(v, u))
		}
		p.nearest[f] = append(p.nearest[f], float64(hops))
	}
}

// worth is 0 if the file does not fit.
func (p *placement) worth(v, f int) (gain float64) {
	size := p.load.Files[f].Size
	if size > p.free[v] {
		return 0
	}
	for u, hops := range p.nearest[f] {
		gain += p.load.demand[u] * math.Max(hops-float64(p.options.Topology.Hops(v, u)), 0)
	}
	return p.load.popularity[f] * gain / float64(size)
}

func (p *placement) put(v, f int) {
	p.holders[f] = append(p.holders[f], v)
	p.free[v] -= p.load.Files[f].Size
	p.measure(f)
}

// fillGreedily relies on worths only falling, so a file's last best is a bound.
func (p *placement) fillGreedily() {
	bounds := slices.Repeat([]float64{math.Inf(1)}, len(p.holders))
	for {
		f := slices.Index(bounds, slices.Max(bounds))
		if bounds[f] == 0 {
			return
		}
		best, most := 0, 0.0
		for v := range p.free {
			if worth := p.worth(v, f); worth > most {
				best, most = v, worth
			}
		}
		bounds[f] = most
		if most > 0 && most == slices.Max(bounds) {
			p.put(best, f)
		}
	}
}

func (p *placement) rechoose(v int) {
	for f := range p.holders {
		if i := slices.Index(p.holders[f], v); i >= 0 {
			p.holders[f] = slices.Delete(p.holders[f], i, i+1)
			p.free[v] += p.load.Files[f].Size
			p.measure(f)
		}
	}
	worths := make([]float64, len(p.holders))
	for f := range worths {
		worths[f] = p.worth(v, f)
	}
	for most := slices.Max(worths); most > 0 && p.free[v] > 0; most = slices.Max(worths) {
		f := slices.Index(worths, most)
		worths[f] = 0
		if p.load.Files[f].Size <= p.free[v] {
			p.put(v, f)
		}
	}
}
