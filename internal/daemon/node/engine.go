package node

import (
	"context"
	"time"

	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
)

func (n *Node) wireEngine(policy meshcache.Policy) {
	n.Engine = transfer.New(transfer.Config{
		Layer: n.Layer, Map: n.Router.Map, Store: n.Store, Directory: n.Directory,
		Policy: policy, Without: n.config.Without, Log: n.log,
	})
	n.tasks = append(n.tasks, n.advertiseDemand)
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
