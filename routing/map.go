package routing

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/sublayer"
)

// A Map is the routers that one router can reach, and the links among them. It
// never changes, and is safe to share.
type Map struct {
	self     sublayer.RouterID
	routers  []Advert // in order of id
	index    map[sublayer.RouterID]int
	links    [][]Link // by index of the router that they leave
	outdated chan struct{}

	mu    sync.Mutex
	trees map[int]*tree
}

// A Link is one direction of a link that both its ends advertise.
type Link struct {
	From, To sublayer.RouterID
	// Cost is the expected airtime of one full frame.
	Cost time.Duration
	// Delivery is the chance that To hears one attempt.
	Delivery float64
	// Channel is the frequency in MHz, or 0 if that is unknown.
	Channel uint16
	// Routed is set if the link is left to the mesh's own routing, across routers
	// that do not run Earshot. Nobody overhears it, and To does not hear what
	// From sends to others.
	Routed bool
	// Hops is the link's real length: 1 unless it is Routed.
	Hops int

	to int
}

// NewMap returns the part of adverts that self can reach. Self is always on it.
func NewMap(self sublayer.RouterID, adverts []Advert) *Map {
	byID := map[sublayer.RouterID]*Advert{self: {ID: self}}
	for i := range adverts {
		byID[adverts[i].ID] = &adverts[i]
	}
	links := map[sublayer.RouterID][]Link{self: nil}
	m := &Map{self: self, routers: []Advert{*byID[self]}, outdated: make(chan struct{}), trees: map[int]*tree{}}
	for i := 0; i < len(m.routers); i++ {
		from := m.routers[i]
		for _, e := range from.Edges {
			back, ok := byID[e.Peer].edgeTo(from.ID)
			if !ok || e.Peer == from.ID {
				continue
			}
			if _, found := links[e.Peer]; !found {
				links[e.Peer] = nil
				m.routers = append(m.routers, *byID[e.Peer])
			}
			links[from.ID] = append(links[from.ID], Link{
				From: from.ID, To: e.Peer, Cost: e.cost(back), Delivery: float64(back.Heard) / 100, Channel: e.Channel,
				Routed: e.Hops > 0 || back.Hops > 0, Hops: e.hops(back),
			})
		}
	}

	slices.SortFunc(m.routers, func(a, b Advert) int { return cmp.Compare(a.ID, b.ID) })
	m.index = make(map[sublayer.RouterID]int, len(m.routers))
	for i, r := range m.routers {
		m.index[r.ID] = i
	}
	for _, r := range m.routers {
		out := links[r.ID]
		for i := range out {
			out[i].to = m.index[out[i].To]
		}
		m.links = append(m.links, out)
	}
	return m
}

func (a *Advert) edgeTo(peer sublayer.RouterID) (Edge, bool) {
	if a != nil {
		for _, e := range a.Edges {
			if e.Peer == peer {
				return e, true
			}
		}
	}
	return Edge{}, false
}

// Self is the router whose map this is.
func (m *Map) Self() sublayer.RouterID { return m.self }

// Routers returns every router, in order of id. The caller must not change it.
func (m *Map) Routers() []Advert { return m.routers }

// Router returns a router's advert, if the router can be reached.
func (m *Map) Router(id sublayer.RouterID) (Advert, bool) {
	i, ok := m.index[id]
	if !ok {
		return Advert{}, false
	}
	return m.routers[i], true
}

// Links returns the links that leave a router. The caller must not change them.
func (m *Map) Links(from sublayer.RouterID) []Link {
	if i, ok := m.index[from]; ok {
		return m.links[i]
	}
	return nil
}

// Link returns the link between two routers, if they are neighbours.
func (m *Map) Link(from, to sublayer.RouterID) (Link, bool) {
	for _, l := range m.Links(from) {
		if l.To == to {
			return l, true
		}
	}
	return Link{}, false
}

// Outdated is closed when the Router that made m has a newer map.
func (m *Map) Outdated() <-chan struct{} { return m.outdated }

// SeenFrom returns m as another router on it would have it, or nil if there is
// no such router. The two share their routers and links.
func (m *Map) SeenFrom(self sublayer.RouterID) *Map {
	if _, ok := m.index[self]; !ok {
		return nil
	}
	return &Map{self: self, routers: m.routers, index: m.index, links: m.links, outdated: m.outdated, trees: map[int]*tree{}}
}

// shunCost is more than any detour by working routers costs.
const shunCost = time.Second

// Shunning returns m with the links that leave some routers made so dear that a
// route passes through one only where there is no other way. It is outdated when
// m is.
func (m *Map) Shunning(ids ...sublayer.RouterID) *Map {
	if len(ids) == 0 {
		return m
	}
	s := &Map{self: m.self, routers: m.routers, index: m.index, links: slices.Clone(m.links), outdated: m.outdated, trees: map[int]*tree{}}
	for _, id := range ids {
		if i, ok := m.index[id]; ok {
			s.links[i] = slices.Clone(m.links[i])
			for n := range s.links[i] {
				s.links[i][n].Cost += shunCost
			}
		}
	}
	return s
}
