package node

import (
	"context"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
)

func (n *Node) wireEngine(policy meshcache.Policy) {
	n.Engine = transfer.New(transfer.Config{
		Layer: n.Layer, Map: n.Router.Map, Store: n.Store, Directory: n.Directory,
		Endpoint: n.endpoint, Trust: n.Trust, Period: n.config.Period,
		Policy: policy, Blocked: n.Blocklist.Blocked, Without: n.config.Without, Log: n.log,
	})
	n.tasks = append(n.tasks, n.advertiseDemand, func(ctx context.Context) error { n.Engine.Run(ctx); return nil })
	n.statuses = append(n.statuses, func(s *api.Status) { s.Transfers = n.Engine.Stats() })
}

func (n *Node) advertiseDemand(ctx context.Context) error {
	task.Every(ctx, n.config.Period, func() {
		demand := n.Engine.EndPeriod()
		n.Router.UpdateProfile(func(p *routing.Profile) { p.Demand = demand })
	})
	return nil
}
