package httpapi

import (
	"net/http"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/version"
	"github.com/earshot-mesh/earshot/replicamgr"
)

func (s *Server) describeMap(*http.Request) (api.Graph, error) {
	m, clusters := s.Directory.Overlay()
	manager := replicamgr.Elect(m)
	g := api.Graph{
		Type: "NetworkGraph", Protocol: "earshot", Version: version.Version, Metric: "airtime",
		RouterID: m.Self(), Links: []api.GraphLink{},
	}
	for _, r := range m.Routers() {
		hops, _, _ := m.Distance(m.Self(), r.ID)
		g.Nodes = append(g.Nodes, api.GraphNode{ID: r.ID, Label: r.Profile.Name, Properties: api.RouterProperties{
			Cluster: clusters.Head(r.ID), Manager: r.ID == manager, Gateway: r.Profile.Gateway, Monitor: r.Profile.Monitor,
			Hops: hops, Capacity: r.Profile.Capacity,
		}})
		for _, l := range m.Links(r.ID) {
			g.Links = append(g.Links, api.GraphLink{
				Source: l.From, Target: l.To, Cost: l.Cost.Microseconds(),
				Properties: api.LinkProperties{Delivery: l.Delivery, Routed: l.Routed, Hops: l.Hops},
			})
		}
	}
	return g, nil
}
