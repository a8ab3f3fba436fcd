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
	*world
	holders [][]int     // by file
	nearest [][]float64 // by file and router
	free    []int64
}

// placeOffline fills the caches greedily, and then lets each router in turn choose
// afresh. That is a good yardstick, and no proven optimum.
func (w *world) placeOffline() {
	files := w.Workload.Files
	p := &placement{world: w, holders: make([][]int, len(files)), nearest: make([][]float64, len(files))}
	for _, r := range w.routers[:w.Topology.Len()] {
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
			w.routers[v].copies = append(w.routers[v].copies, meshcache.Copy{ID: files[f].ID, Size: files[f].Size, Bytes: files[f].Size})
		}
	}
}

func (p *placement) measure(f int) {
	origin, beyond := p.Workload.Files[f].Origin, 0
	if p.Web {
		origin = gateway
	} else if mesh := p.Topology.Len(); origin >= mesh {
		origin, beyond = (origin-mesh)/p.Publishers, 1
	}
	p.nearest[f] = p.nearest[f][:0]
	for u := range p.free {
		hops := p.Topology.Hops(origin, u) + beyond
		for _, v := range p.holders[f] {
			hops = min(hops, p.Topology.Hops(v, u))
		}
		p.nearest[f] = append(p.nearest[f], float64(hops))
	}
}

// worth is 0 if the file does not fit.
func (p *placement) worth(v, f int) (gain float64) {
	size := p.Workload.Files[f].Size
	if size > p.free[v] {
		return 0
	}
	for u, hops := range p.nearest[f] {
		gain += p.demand[u] * math.Max(hops-float64(p.Topology.Hops(v, u)), 0)
	}
	return p.popularity[f] * gain / float64(size)
}

func (p *placement) put(v, f int) {
	p.holders[f] = append(p.holders[f], v)
	p.free[v] -= p.Workload.Files[f].Size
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
		if bounds[f] = most; most > 0 && most == slices.Max(bounds) {
			p.put(best, f)
		}
	}
}

func (p *placement) rechoose(v int) {
	for f := range p.holders {
		if i := slices.Index(p.holders[f], v); i >= 0 {
			p.holders[f] = slices.Delete(p.holders[f], i, i+1)
			p.free[v] += p.Workload.Files[f].Size
			p.measure(f)
		}
	}
	worths := make([]float64, len(p.holders))
	for f := range worths {
		worths[f] = p.worth(v, f)
	}
	for most := slices.Max(worths); most > 0 && p.free[v] > 0; most = slices.Max(worths) {
		f := slices.Index(worths, most)
		if worths[f] = 0; p.Workload.Files[f].Size <= p.free[v] {
			p.put(v, f)
		}
	}
}
