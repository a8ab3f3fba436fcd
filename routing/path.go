package routing

import (
	"container/heap"
	"math"
	"time"

	"github.com/earshot-mesh/earshot/sublayer"
)

// treeCells bounds the memory of a map's cached trees to about 2 MiB.
const treeCells = 1 << 17

// never is the cost of a link that must not be taken, or of no route at all.
const never = time.Duration(math.MaxInt64)

// A tree holds the best routes from one router, by index of their ends.
type tree struct {
	cost  []time.Duration
	prev  []int32
	links []uint16
	hops  []uint16 // real ones, of which a routed link has several
}

// Route returns the route of least airtime between two routers. If that is too
// long for a frame it returns the one of fewest links, and failing that, nil.
func (m *Map) Route(from, to sublayer.RouterID) sublayer.Route {
	source, ok := m.index[from]
	end, found := m.index[to]
	if !ok || !found {
		return nil
	}
	t := m.tree(source)
	if t.links[end] > sublayer.MaxHops {
		t = m.grow(source, func(Link) time.Duration { return 1 })
	}
	if t.links[end] > sublayer.MaxHops {
		return nil
	}
	route := make(sublayer.Route, t.links[end]+1)
	for i := len(route) - 1; i >= 0; i-- {
		route[i] = m.routers[end].ID
		end = int(t.prev[end])
	}
	return route
}

// Distance returns the hops and the airtime of the route of least airtime. The
// hops are real ones, so there may be more than the Route has links.
func (m *Map) Distance(from, to sublayer.RouterID) (hops int, cost time.Duration, ok bool) {
	source, ok := m.index[from]
	end, found := m.index[to]
	if !ok || !found {
		return 0, 0, false
	}
	t := m.tree(source)
	return int(t.hops[end]), t.cost[end], true
}

func (m *Map) tree(source int) *tree {
	m.mu.Lock()
	defer m.mu.Unlock()
	t := m.trees[source]
	if t == nil {
		if len(m.trees)*len(m.routers) > treeCells {
			clear(m.trees)
		}
		t = m.grow(source, func(l Link) time.Duration { return l.Cost })
		m.trees[source] = t
	}
	return t
}

// grow is Dijkstra's algorithm. Ties go to the lower id, so that all routers
// choose alike and transfers from one provider share their first hops.
func (m *Map) grow(source int, weight func(Link) time.Duration) *tree {
	n := len(m.routers)
	t := &tree{cost: make([]time.Duration, n), prev: make([]int32, n), links: make([]uint16, n), hops: make([]uint16, n)}
	for i := range t.cost {
		t.cost[i] = never
	}
	t.cost[source] = 0
	for open := (frontier{{source, 0}}); len(open) > 0; {
		at := heap.Pop(&open).(reached)
		if at.cost > t.cost[at.router] {
			continue
		}
		for _, l := range m.links[at.router] {
			if w := weight(l); w < t.cost[l.to]-at.cost {
				cost := at.cost + w
				t.cost[l.to], t.prev[l.to], t.links[l.to] = cost, int32(at.router), t.links[at.router]+1
				t.hops[l.to] = uint16(min(int(t.hops[at.router])+l.Hops, math.MaxUint16))
				heap.Push(&open, reached{l.to, cost})
			}
		}
	}
	return t
}

type reached struct {
	router int
	cost   time.Duration
}

// A frontier is a heap of the routers that a search has reached, the cheapest first.
type frontier []reached

func (f frontier) Len() int      { return len(f) }
func (f frontier) Swap(i, j int) { f[i], f[j] = f[j], f[i] }
func (f *frontier) Push(x any)   { *f = append(*f, x.(reached)) }

func (f frontier) Less(i, j int) bool {
	if f[i].cost != f[j].cost {
		return f[i].cost < f[j].cost
	}
	return f[i].router < f[j].router
}

func (f *frontier) Pop() any {
	last := (*f)[len(*f)-1]
	*f = (*f)[:len(*f)-1]
	return last
}
