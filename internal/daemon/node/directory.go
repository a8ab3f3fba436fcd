package node

import (
	"context"
	"path/filepath"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/daemon/config"
	"github.com/earshot-mesh/earshot/internal/mesh/head"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/sublayer"
)

func (n *Node) wireDirectory(news *directory.News) {
	caller := trust.NewCaller(n.endpoint, n.Router.Map, n.Trust)
	var changesFile string
	if n.config.CacheSize > 0 || n.config.PinQuota > 0 {
		changesFile = filepath.Join(n.config.DataDir, "changed-names")
	}
	d := directory.New(directory.Config{
		Endpoint: n.endpoint, Caller: caller, Map: n.Router.Map, Store: n.Store, News: news, Trust: n.Trust,
		Key: n.Identity.Key, ChangesFile: changesFile,
		Period: n.config.Period, Exponent: n.config.Exponent, DiCAS: n.config.Lookup == config.LookupDiCAS, Log: n.log,
	})
	n.Directory = d.Client()
	n.tasks = append(n.tasks, func(ctx context.Context) error { d.Run(ctx); return nil })
	n.statuses = append(n.statuses, func(s *api.Status) { s.Keeper = api.KeeperStatus(d.Status()) })
	n.wireOverlay(caller)
}

// wireOverlay adds the duties of a head, and the probing of routers that seem faulty.
func (n *Node) wireOverlay(caller *trust.Caller) {
	duties := head.New(head.Config{
		Endpoint: n.endpoint, Caller: caller, Overlay: n.Directory.Overlay, UpdateProfile: n.Router.UpdateProfile,
		Scores: n.Trust, Log: n.log,
	})
	prober := trust.NewProber(trust.Config{Layer: n.Layer, Map: n.Router.Map, Scores: n.Trust, Complain: duties.Complain, Log: n.log})
	n.tasks = append(n.tasks,
		func(ctx context.Context) error { duties.Run(ctx); return nil },
		func(ctx context.Context) error { prober.Run(ctx); return nil })
	n.statuses = append(n.statuses, n.overlayStatus)
}

func (n *Node) overlayStatus(s *api.Status) {
	m, o := n.Directory.Overlay()
	ourHead := o.Head(m.Self())
	s.Overlay = api.OverlayStatus{
		Head: ourHead, Parent: o.Parent(m.Self()), Cluster: len(o.Members(ourHead)), Heads: len(o.Heads()),
		Lookup: n.config.Lookup, Distrusted: []sublayer.RouterID{},
	}
	for _, r := range m.Routers() {
		if !n.Trust.Trusted(r.ID) {
			s.Overlay.Distrusted = append(s.Overlay.Distrusted, r.ID)
		}
	}
}
