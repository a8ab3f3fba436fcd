package node

import (
	"time"

	"github.com/earshot-mesh/earshot/board"
	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/version"
	"github.com/earshot-mesh/earshot/replicamgr"
)

// Status gathers what each part says of itself.
func (n *Node) Status() api.Status {
	m := n.Router.Map()
	ends := 0
	for _, r := range m.Routers() {
		ends += len(m.Links(r.ID))
	}
	s := api.Status{
		Router: api.Router{
			ID: n.Identity.ID, Name: n.config.Name, Version: version.Version, Uptime: int64(time.Since(n.started).Seconds()),
			Time: time.Now().UTC().Truncate(time.Second), Policy: n.config.Policy, Forwarding: n.config.Forwarding.String(),
		},
		Mesh:   api.Mesh{Routers: len(m.Routers()), Links: ends / 2, Neighbours: len(m.Links(m.Self())), Manager: replicamgr.Elect(m)},
		Cache:  n.Store.Usage(),
		Frames: n.Layer.Stats(),
		Board:  board.Describe(n.config.DataDir),
	}
	for _, add := range n.statuses {
		add(&s)
	}
	return s
}
