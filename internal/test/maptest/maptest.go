// Package maptest draws small maps for the tests of deciding code.
package maptest

import (
	"math/rand/v2"
	"slices"

	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Grid returns the adverts of w×h routers, whose ids run from 1, row by row.
func Grid(w, h int, capacity int64) []routing.Advert {
	adverts := make([]routing.Advert, w*h)
	for n := range adverts {
		adverts[n].ID, adverts[n].Profile.Capacity = sublayer.RouterID(n+1), capacity
		if n%w > 0 {
			Join(adverts, n, n-1)
		}
		if n >= w {
			Join(adverts, n, n-w)
		}
	}
	return adverts
}

// Random returns a random tree of n routers with up to some extra links.
func Random(r *rand.Rand, n, extra int) []routing.Advert {
	adverts := make([]routing.Advert, n)
	for i := range adverts {
		adverts[i].ID = sublayer.RouterID(i + 1)
		if i > 0 {
			Join(adverts, i, r.IntN(i))
		}
	}
	for range extra {
		Join(adverts, r.IntN(n), r.IntN(n))
	}
	return adverts
}

// Join links two routers, given by index, unless they are linked or the same. It
// leaves shallow copies of the adverts as they were.
func Join(adverts []routing.Advert, a, b int) {
	if a == b || slices.ContainsFunc(adverts[a].Edges, func(e routing.Edge) bool { return e.Peer == adverts[b].ID }) {
		return
	}
	for _, ends := range [][2]int{{a, b}, {b, a}} {
		from := &adverts[ends[0]]
		from.Edges = append(slices.Clip(from.Edges), routing.Edge{Peer: adverts[ends[1]].ID, Rate: 540, Heard: 100})
	}
}
