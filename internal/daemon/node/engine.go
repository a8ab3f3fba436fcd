package node

import (
	"context"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
)

func (n *Node) wireEngine(policy meshcache.Policy) {
	n.Engine = transfer.New(transfer.Config{
		Layer: n.Layer, Map: n.Router.Map, Store: n.Store, Directory: n.Directory,
		Endpoint: n.endpoint, Trust: n.Trust, Period: n.config.Period,
		Policy: policy, Without: n.config.Without, Log: n.log,
	})
	n.Directory.HandleAdvice(n.Engine.Advised)
	n.tasks = append(n.tasks, n.advertiseDemand, func(ctx context.Context) error { n.Engine.Run(ctx); return nil })
	n.statuses = append(n.statuses, func(s *api.Status) { s.Transfers = api.TransferStatus(n.Engine.Stats()) })
}

func (n *Node) advertiseDemand(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(n.config.Period):
			demand := n.Engine.EndPeriod()
			n.Router.UpdateProfile(func(p *routing.Profile) { p.Demand = demand })
		}
	}
}
