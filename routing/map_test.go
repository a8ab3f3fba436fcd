package routing

import (
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/sublayer"
)

type graph []Advert

func newGraph(n int) graph {
	g := make(graph, n)
	for i := range g {
		g[i].ID = sublayer.RouterID(i)
	}
	return g
}

func (g graph) join(a, b int, heard uint8, channel uint16) {
	g[a].Edges = append(g[a].Edges, Edge{Peer: g[b].ID, Rate: 540, Heard: heard, Channel: channel})
	g[b].Edges = append(g[b].Edges, Edge{Peer: g[a].ID, Rate: 540, Heard: heard, Channel: channel})
}

func TestRoutesAgreeWithFloydWarshall(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 50 {
		const n = 12
		g := newGraph(n)
		for b := 1; b < n; b++ {
			for _, a := range rng.Perm(b)[:min(b, 1+rng.IntN(3))] {
				g.join(a, b, uint8(20+rng.IntN(81)), 0)
			}
		}
		m := NewMap(0, g)
		var best [n][n]time.Duration
		for a := range n {
			for b := range n {
				if l, ok := m.Link(g[a].ID, g[b].ID); ok {
					best[a][b] = l.Cost
				} else if a != b {
					best[a][b] = time.Hour
				}
			}
		}
		for i := range n * n * n {
			via, a, b := i/n/n, i/n%n, i%n
			best[a][b] = min(best[a][b], best[a][via]+best[via][b])
		}
		for i := range n * n {
			route, sum := m.Route(g[i/n].ID, g[i%n].ID), time.Duration(0)
			for hop := range route.Hops() {
				l, _ := m.Link(route[hop], route[hop+1])
				sum += l.Cost
			}
			if hops, cost, _ := m.Distance(route[0], route.Last()); sum != best[i/n][i%n] || cost != sum || hops != route.Hops() {
				t.Fatalf("route %v costs %v (said %v), but the best is %v", route, sum, cost, best[i/n][i%n])
			}
		}
	}
}

func TestOneWayLinkIsNoLink(t *testing.T) {
	g := newGraph(2)
	g[0].Edges = []Edge{{Peer: 1, Rate: 540, Heard: 100}}
	if m := NewMap(0, g); len(m.Routers()) != 1 || m.Route(0, 1) != nil {
		t.Errorf("the map has %v", m.Routers())
	}
}

func TestRouteKeepsWithinMaxHops(t *testing.T) {
	g := newGraph(40)
	for i := range 39 {
		g.join(i, i+1, 100, 0)
	}
	if route := NewMap(0, g).Route(0, 39); route != nil {
		t.Errorf("got a route of %d hops", route.Hops())
	}
	g.join(0, 38, 5, 0)
	if route := NewMap(0, g).Route(0, 39); !slices.Equal(route, sublayer.Route{0, 38, 39}) {
		t.Errorf("got %v, want the poor short cut", route)
	}
}

func TestThroughput(t *testing.T) {
	shared, split := newGraph(9), newGraph(9)
	for i := range 8 {
		shared.join(i, i+1, 100, 0)
		split.join(i, i+1, 100, uint16(i%3))
	}
	oneHop := 1 / sublayer.Airtime(54).Seconds()
	for _, c := range []struct {
		g      graph
		routes []sublayer.Route
		want   float64
	}{
		{shared, []sublayer.Route{{0, 1}}, 1},
		{shared, []sublayer.Route{{0, 1, 2}}, 1. / 2},
		{shared, []sublayer.Route{{0, 1, 2, 3, 4, 5}}, 1. / 3},
		{split, []sublayer.Route{{0, 1, 2, 3, 4, 5}}, 1},
		{shared, []sublayer.Route{{3, 4}, {5, 4}}, 1},
		{shared, []sublayer.Route{{0, 1, 2, 3, 4}, {8, 7, 6, 5, 4}}, 2. / 3},
		{shared, []sublayer.Route{{0, 2}}, 0},
	} {
		if got := NewMap(0, c.g).Throughput(c.routes...) / oneHop; math.Abs(got-c.want) > 1e-6 {
			t.Errorf("%v carry %.3f of one hop, want %.3f", c.routes, got, c.want)
		}
	}
}

func TestLargestMessagesFitAFrame(t *testing.T) {
	const top = math.MaxUint32
	name := string(make([]byte, MaxName))
	a := Advert{ID: top, Epoch: top, Seq: top, Profile: Profile{Name: name, Manager: name, PublicKey: make([]byte, 32), Capacity: math.MaxInt64, Monitor: true}}
	a.Edges = slices.Repeat([]Edge{{Peer: top, Rate: 65535, Heard: 100, Channel: 65535}}, sublayer.MaxLinks)
	for i := range a.Edges {
		a.Edges[i].Peer, a.Edges[i].Hops = top-sublayer.RouterID(i), uint8(255-i)
	}
	a.Addresses = slices.Repeat([]netip.Addr{netip.IPv6LinkLocalAllNodes()}, MaxAddresses)
	a.Profile.Gateway, a.Profile.Demand, a.Profile.Vault = true, top, math.MaxInt64
	a.Edges = a.fit(a.Edges)
	if len(a.Edges) < 56 || a.Edges[0].Hops == 255 {
		t.Errorf("%d edges are left, the first %+v", len(a.Edges), a.Edges[0])
	}
	if _, err := decodeAdvert(cbor.Encode(a)); err != nil {
		t.Error(err)
	}
	db := database{}
	for i := range 200 {
		a.ID--
		db.put(a, nil, time.Time{})
		for _, s := range db.summaries() {
			if size := len(cbor.Encode(mapMessage{Summary: &s})); size > sublayer.MaxBody {
				t.Fatalf("a summary of %d routers has %d bytes", i+1, size)
			}
		}
	}
}

func FuzzAdvert(f *testing.F) {
	g := newGraph(2)
	g.join(0, 1, 90, 0)
	f.Add(cbor.Encode(g[1]))
	f.Fuzz(func(t *testing.T, raw []byte) {
		a, err := decodeAdvert(raw)
		if err != nil {
			return
		}
		m := NewMap(0, []Advert{g[0], a})
		for _, r := range m.Routers() {
			if route := m.Route(0, r.ID); route == nil || route.Last() != r.ID {
				t.Errorf("no route to %v, which is on the map", r.ID)
			}
		}
	})
}
