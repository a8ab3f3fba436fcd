package httpapi

import (
	"cmp"
	"net"
	"net/http"
	"slices"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/version"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/front/metrics"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// routerHandlers describe the router, and the mesh as it sees it.
type routerHandlers struct {
	router    *routing.Router
	directory *directory.Client
	status    func() api.Status
}

// MountRouter adds the routes that describe the router and its mesh.
func (s *Server) MountRouter(router *routing.Router, d *directory.Client, status func() api.Status) {
	h := routerHandlers{router, d, status}
	s.mount(map[string]handler{
		"GET /api/v1/status":         answer(func(*http.Request) (api.Status, error) { return status(), nil }),
		"GET /api/v1/peers":          answer(h.listPeers),
		"GET /api/v1/map":            answer(h.describeMap),
		"GET /api/v1/directory/{id}": answer(h.describePlacement),
		"GET /metrics":               h.metrics,
	})
}

func (h routerHandlers) listPeers(*http.Request) (api.Peers, error) {
	links := map[sublayer.RouterID][]api.Link{}
	for _, n := range h.router.Neighbours() {
		link := api.Link{Address: n.Addr.Addr().String(), Rate: n.Rate, Delivery: n.Delivery}
		if iface, err := net.InterfaceByIndex(n.Interface); err == nil {
			link.Interface = iface.Name
		}
		links[n.Router] = append(links[n.Router], link)
	}

	m := h.router.Map()
	peers, manager := []api.Peer{}, replicamgr.Elect(m)
	for _, r := range m.Routers() {
		if hops, cost, _ := m.Distance(m.Self(), r.ID); hops > 0 {
			peers = append(peers, api.Peer{
				ID: r.ID, Name: r.Profile.Name, Hops: hops, Route: m.Route(m.Self(), r.ID), Airtime: cost.Microseconds(),
				Manager: r.ID == manager, Monitor: r.Profile.Monitor, Capacity: r.Profile.Capacity, Links: links[r.ID],
			})
		}
	}
	slices.SortStableFunc(peers, func(a, b api.Peer) int { return cmp.Or(a.Hops-b.Hops, cmp.Compare(a.Name, b.Name)) })
	return api.Peers{Peers: peers}, nil
}

func (h routerHandlers) describeMap(*http.Request) (api.Graph, error) {
	m, clusters := h.directory.Overlay()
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

func (h routerHandlers) describePlacement(r *http.Request) (p api.Placement, err error) {
	err = withID(r, func(id content.ID) error {
		info, err := h.directory.Describe(r.Context(), id)
		p = api.Placement{
			ID: id, Size: info.Size, Keeper: h.directory.Keeper(id.Position()), Holders: []api.Holder{},
			Popularity: info.Popularity, Target: info.Target, Copies: info.Copies, Deficit: info.Deficit,
		}
		m := h.router.Map()
		for _, holder := range info.Holders {
			router, _ := m.Router(holder.Router)
			hops, _, _ := m.Distance(m.Self(), holder.Router)
			p.Holders = append(p.Holders, api.Holder{ID: holder.Router, Name: router.Profile.Name, Hops: hops, Complete: !holder.Partial})
		}
		return err
	})
	return p, err
}

func (h routerHandlers) metrics(w http.ResponseWriter, _ *http.Request) error {
	w.Header().Set("Content-Type", metrics.ContentType)
	w.Header().Set("Cache-Control", "no-store")
	_, _ = w.Write(metrics.Text(h.status())) // a client that has gone needs no error
	return nil
}
