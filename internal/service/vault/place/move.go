package place

import (
	"slices"

	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/sublayer"
)

// rateError is the factor by which measured read rates may be off. A move must pay
// at both ends of that range, so noise within it cannot undo the move.
const rateError = 1.5

// Next returns the Plan if moving to it pays, and otherwise current. All of
// current must be on the map.
func (p Problem) Next(current Placement) Placement {
	// Where the Plan's moves cost too much, its drops alone may still pay.
	dropsOnly := p
	dropsOnly.Takes = func(sublayer.RouterID) bool { return false }
	for _, plan := range []Placement{p.Plan(current), dropsOnly.Plan(current)} {
		if plan.Distinct() < current.Distinct() {
			continue
		}
		reading := p.reading(plan) - p.reading(current)
		if max(reading*rateError, reading/rateError)+p.upkeep(plan)-p.upkeep(current)+p.moving(current, plan) < 0 {
			return plan
		}
	}
	return current
}

// reading is the cost of the recent reads. Like every cost here, it is in hops that
// one share travels.
func (p Problem) reading(placement Placement) (cost float64) {
	for reader, rate := range p.Reads {
		cost += rate * float64(p.gathering(reader, placement))
	}
	return cost
}

// gathering is the cost of fetching the nearest Need different shares.
func (p Problem) gathering(to sublayer.RouterID, placement Placement) (cost int) {
	nearest := slices.Repeat([]int{sublayer.MaxHops}, share.MaxShares)
	for id, index := range placement {
		nearest[index] = min(nearest[index], p.hops(to, id))
	}
	slices.Sort(nearest)
	for _, hops := range nearest[:p.Scheme.Need] {
		cost += hops
	}
	return cost
}

// upkeep is the cost of storing the copies, and of sending them the recent updates.
func (p Problem) upkeep(placement Placement) float64 {
	hops := 0
	for id := range placement {
		hops += p.hops(p.Home, id)
	}
	return Price*float64(len(placement)) + p.Updates*float64(hops)
}

// moving is the cost of bringing each new holder its share from the nearest copy.
func (p Problem) moving(from, to Placement) (cost float64) {
	for id, index := range to {
		hops := sublayer.MaxHops
		for holder, held := range from {
			if held == index {
				hops = min(hops, p.hops(id, holder))
			}
		}
		cost += float64(hops)
	}
	return cost
}
