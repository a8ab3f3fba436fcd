package httpapi

import (
	"cmp"
	"net"
	"net/http"
	"slices"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/sublayer"
)

func (s *Server) listPeers(*http.Request) (api.Peers, error) {
	links := map[sublayer.RouterID][]api.Link{}
	for _, n := range s.Router.Neighbours() {
		link := api.Link{Address: n.Addr.Addr().String(), Rate: n.Rate, Delivery: n.Delivery}
		if iface, err := net.InterfaceByIndex(n.Interface); err == nil {
			link.Interface = iface.Name
		}
		links[n.Router] = append(links[n.Router], link)
	}

	m := s.Router.Map()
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
