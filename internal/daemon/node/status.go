package node

import (
	"time"

	"github.com/earshot-mesh/earshot/board"
	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/version"
	"github.com/earshot-mesh/earshot/internal/daemon/interfaces"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/sublayer"
)

// ID returns the router's id.
func (n *Node) ID() sublayer.RouterID { return n.Identity.ID }

// CacheSize returns the cache's size, once any choice left to the storage has been made.
func (n *Node) CacheSize() int64 { return n.config.CacheSize }

// MeshInterfaces returns the names in the settings, and those that they stand for now.
func (n *Node) MeshInterfaces() ([]string, error) {
	return interfaces.MeshNames(n.config.MeshInterfaces)
}

// AddStatus lets a part outside the Node add to its Status. It must come before Run.
func (n *Node) AddStatus(add func(*api.Status)) { n.statuses = append(n.statuses, add) }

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
