// Package overlaytest picks the routers whose death hurts an overlay most.
package overlaytest

import (
	"slices"

	"github.com/earshot-mesh/earshot/internal/mesh/overlay"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Fifth returns a fifth of a map's routers: the manager, then heads, then deputies,
// then any. It spares those whose death would split the rest.
func Fifth(m *routing.Map) (victims []sublayer.RouterID) {
	o := overlay.Of(m)
	candidates := append([]sublayer.RouterID{replicamgr.Elect(m)}, o.Heads()...)
	for _, head := range o.Heads() {
		candidates = append(candidates, o.Deputy(head))
	}
	for _, r := range m.Routers() {
		candidates = append(candidates, r.ID)
	}
	living := m.Routers()
	for _, id := range candidates {
		rest := slices.DeleteFunc(slices.Clone(living), func(r routing.Advert) bool { return r.ID == id })
		if len(victims) < len(m.Routers())/5 && len(rest) < len(living) && len(routing.NewMap(rest[0].ID, rest).Routers()) == len(rest) {
			victims, living = append(victims, id), rest
		}
	}
	return victims
}
