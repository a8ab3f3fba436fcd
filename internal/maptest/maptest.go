// Package maptest draws small maps for the tests of deciding code.
package maptest

import (
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Grid returns the adverts of w×h routers, whose ids run from 1, row by row.
func Grid(w, h int, capacity int64) []routing.Advert {
	adverts := make([]routing.Advert, w*h)
	join := func(a, b int) {
		adverts[a].Edges = append(adverts[a].Edges, routing.Edge{Peer: sublayer.RouterID(b + 1), Rate: 540, Heard: 100})
		adverts[b].Edges = append(adverts[b].Edges, routing.Edge{Peer: sublayer.RouterID(a + 1), Rate: 540, Heard: 100})
	}
	for n := range adverts {
		adverts[n].ID, adverts[n].Profile.Capacity = sublayer.RouterID(n+1), capacity
		if n%w > 0 {
			join(n, n-1)
		}
		if n >= w {
			join(n, n-w)
		}
	}
	return adverts
}
