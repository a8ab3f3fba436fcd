package place

import (
	"maps"
	"slices"
)

// Mend adds a holder for each share that current lacks, and moves nothing. If no
// router is free, it takes a spare copy out instead, which will free one.
func (p Problem) Mend(current Placement) Placement {
	mended := Placement{}
	if maps.Copy(mended, current); current.Distinct() == p.Scheme.Shares {
		return mended
	}
	for _, id := range slices.Concat(p.Plan(current).Routers(), p.nearest(p.Home, nil)) {
		copies := mended.Copies()
		missing := slices.Index(copies[:p.Scheme.Shares], 0)
		if missing < 0 {
			break
		}
		if _, holds := mended[id]; !holds && p.Takes(id) {
			mended[id] = missing
		}
	}
	for _, id := range mended.Routers() {
		if mended.Distinct() < p.Scheme.Shares && mended.Copies()[mended[id]] > 1 {
			delete(mended, id)
			break
		}
	}
	return mended
}
