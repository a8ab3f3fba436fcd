package place

import (
	"maps"
	"slices"
)

// Repair adds a holder for each share that current lacks, and moves nothing. If no
// router is free, it takes a spare copy out instead, so that the next call finds one.
func (p Problem) Repair(current Placement) Placement {
	repaired := Placement{}
	maps.Copy(repaired, current)
	if current.Distinct() == p.Scheme.Shares {
		return repaired
	}
	for _, id := range slices.Concat(p.Plan(current).Routers(), p.nearest(p.Home, nil)) {
		copies := repaired.Copies()
		missing := slices.Index(copies[:p.Scheme.Shares], 0)
		if missing < 0 {
			break
		}
		if _, holds := repaired[id]; !holds && p.Takes(id) {
			repaired[id] = missing
		}
	}
	for _, id := range repaired.Routers() {
		if repaired.Distinct() < p.Scheme.Shares && repaired.Copies()[repaired[id]] > 1 {
			delete(repaired, id)
			break
		}
	}
	return repaired
}
