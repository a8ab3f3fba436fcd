package transfer

import (
	"github.com/earshot-mesh/earshot/internal/core/transfer/crowd"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A trustedMesh is the fetch.Mesh of a real router: its map, less the routers that it
// distrusts.
type trustedMesh struct {
	plain    func() *routing.Map
	trust    *trust.Scores
	useTrees bool
	trees    crowd.Trees
}

func (t *trustedMesh) Map() *routing.Map { return t.trust.Avoiding(t.plain()) }

func (t *trustedMesh) Trusted(id sublayer.RouterID) bool { return t.trust.Trusted(id) }

func (t *trustedMesh) CrowdRoute(root sublayer.RouterID) sublayer.Route {
	m := t.Map()
	if t.useTrees {
		return t.trees.Route(m, root)
	}
	return m.Route(root, m.Self())
}
