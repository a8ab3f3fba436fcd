package routing

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/earshot-mesh/earshot/sublayer"
)

// islands are routers whose ids are their indexes.
type islands []Advert

func newIslands(n int) islands {
	g := make(islands, n)
	for i := range g {
		g[i].ID = sublayer.RouterID(i)
	}
	return g
}

// link joins two routers: by radio if hops is 0.
func (g islands) link(a, b int, hops, heard uint8) {
	g[a].Edges = append(g[a].Edges, Edge{Peer: g[b].ID, Rate: 540, Heard: heard, Hops: hops})
	g[b].Edges = append(g[b].Edges, Edge{Peer: g[a].ID, Rate: 540, Heard: heard, Hops: hops})
}

func TestARoutedLinkCountsItsRealHops(t *testing.T) {
	g := newIslands(3)
	g.link(0, 1, 0, 100)
	g.link(1, 2, 4, 100)
	g[2].Edges[0].Hops = 5 // the way back is longer
	m := NewMap(0, g)
	radio, _ := m.Link(0, 1)
	routed, _ := m.Link(1, 2)
	if radio.Routed || radio.Hops != 1 || !routed.Routed || routed.Hops != 5 || routed.Cost != 5*radio.Cost {
		t.Errorf("the links are %+v and %+v", radio, routed)
	}
	if hops, cost, _ := m.Distance(0, 2); hops != 6 || cost != 6*radio.Cost || !slices.Equal(m.Route(0, 2), sublayer.Route{0, 1, 2}) {
		t.Errorf("%v has %d hops, and costs %v", m.Route(0, 2), hops, cost)
	}
}

func TestARoutedLinkMustBeatTheWayRound(t *testing.T) {
	for _, c := range []struct {
		why          string
		radioHops    int
		heard, hops  uint8
		offered, cut bool
	}{
		{"the radio path is as long", 3, 100, 3, false, true},
		{"it is only a little longer", 4, 100, 3, false, true},
		{"but a link in use is kept", 4, 100, 3, true, false},
		{"though not beside an equal path", 3, 100, 3, true, true},
		{"the radio path is twice as long", 4, 100, 2, false, false},
		{"the radio path is bad", 2, 40, 3, false, false},
	} {
		g := newIslands(c.radioHops + 1)
		for i := range c.radioHops {
			g.link(i, i+1, 0, c.heard)
		}
		if c.offered {
			g.link(0, c.radioHops, c.hops, 100)
		}
		e := Edge{Peer: g[c.radioHops].ID, Rate: 540, Heard: 100, Hops: c.hops}
		if got := NewMap(0, g).needless(e); got != c.cut {
			t.Errorf("%s: needless is %v", c.why, got)
		}
	}
}

func TestPruningAllAtOnceLeavesOnePiece(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	cut := 0
	for range 100 {
		n := 3 + rng.IntN(8)
		g := newIslands(n)
		for a := range n {
			for b := range a {
				if b == a-1 || rng.IntN(2) == 0 {
					g.link(a, b, []uint8{0, 2, 2, 2, 3, 5}[rng.IntN(6)], uint8(60+rng.IntN(41)))
				}
			}
		}
		pruned := slices.Clone(g)
		for i := range g {
			m := NewMap(g[i].ID, g)
			pruned[i].Edges = slices.DeleteFunc(slices.Clone(g[i].Edges), func(e Edge) bool { return e.Hops > 0 && m.needless(e) })
			cut += len(g[i].Edges) - len(pruned[i].Edges)
		}
		if got := len(NewMap(0, pruned).Routers()); got != n {
			t.Fatalf("%d of %d routers are left of %v", got, n, g)
		}
		for _, a := range pruned {
			for _, e := range a.Edges {
				if _, ok := pruned[e.Peer].edgeTo(a.ID); !ok {
					t.Fatalf("%v and %v disagree in %v", a.ID, e.Peer, g)
				}
			}
		}
	}
	if cut < 100 {
		t.Errorf("only %d edges were cut", cut)
	}
}
