package node

import (
	"context"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/daemon/config"
	"github.com/earshot-mesh/earshot/sublayer"
)

func (n *Node) wireDirectory(news *directory.News) {
	n.Directory = directory.New(directory.Config{
		Endpoint: n.endpoint, Layer: n.Layer, Map: n.Router.Map, UpdateProfile: n.Router.UpdateProfile,
		Store: n.Store, News: news, Trust: n.Trust,
		Period: n.config.Period, Exponent: n.config.Exponent, DiCAS: n.config.Lookup == config.LookupDiCAS, Log: n.log,
	})
	n.tasks = append(n.tasks, func(ctx context.Context) error { n.Directory.Run(ctx); return nil })
	n.statuses = append(n.statuses, n.overlayStatus, func(s *api.Status) { s.Keeper = api.KeeperStatus(n.Directory.Status()) })
}

func (n *Node) overlayStatus(s *api.Status) {
	m, o := n.Directory.Overlay()
	head := o.Head(m.Self())
	s.Overlay = api.OverlayStatus{
		Head: head, Parent: o.Parent(m.Self()), Cluster: len(o.Members(head)), Heads: len(o.Heads()),
		Lookup: n.config.Lookup, Distrusted: []sublayer.RouterID{},
	}
	for _, r := range m.Routers() {
		if !n.Trust.Trusted(r.ID) {
			s.Overlay.Distrusted = append(s.Overlay.Distrusted, r.ID)
		}
	}
}
