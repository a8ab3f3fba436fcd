package topology

import "sync"

// Unreachable is the answer of Hops and NextHop for routers on different islands.
const Unreachable = -1

// distances holds the hops from every router to one, worked out at first use.
type distances struct {
	once sync.Once
	hops []int16
}

// Hops returns the length of a shortest path.
func (t *Topology) Hops(from, to int) int {
	d := &t.distances[to]
	d.once.Do(func() { d.hops = t.search(to) })
	return int(d.hops[from])
}

// NextHop returns the lowest neighbour of from that is on a shortest path to
// to. From a router to itself, it is that router.
func (t *Topology) NextHop(from, to int) int {
	if from == to {
		return to
	}
	for _, n := range t.neighbours[from] {
		if t.Hops(n, to) < t.Hops(from, to) {
			return n
		}
	}
	return Unreachable
}

// Path returns the routers that NextHop leads through, both ends included, or
// nil if there is no path.
func (t *Topology) Path(from, to int) []int {
	if t.Hops(from, to) == Unreachable {
		return nil
	}
	path := append(make([]int, 0, t.Hops(from, to)+1), from)
	for from != to {
		from = t.NextHop(from, to)
		path = append(path, from)
	}
	return path
}

// Farthest returns the lowest of the reachable routers most hops from router.
func (t *Topology) Farthest(router int) int {
	far := router
	for r := range t.Len() {
		if t.Hops(r, router) > t.Hops(far, router) {
			far = r
		}
	}
	return far
}

// Diameter returns the hops of the longest shortest path.
func (t *Topology) Diameter() int {
	longest := 0
	for r := range t.Len() {
		longest = max(longest, t.Hops(t.Farthest(r), r))
	}
	return longest
}

// Island returns the routers that router can reach, itself included, in order.
func (t *Topology) Island(router int) []int {
	var island []int
	for r := range t.Len() {
		if t.Hops(r, router) != Unreachable {
			island = append(island, r)
		}
	}
	return island
}

// search goes breadth first.
func (t *Topology) search(root int) []int16 {
	hops := make([]int16, t.Len())
	for i := range hops {
		hops[i] = Unreachable
	}
	hops[root] = 0
	queue := append(make([]int, 0, t.Len()), root)
	for ; len(queue) > 0; queue = queue[1:] {
		for _, n := range t.neighbours[queue[0]] {
			if hops[n] == Unreachable {
				hops[n] = hops[queue[0]] + 1
				queue = append(queue, n)
			}
		}
	}
	return hops
}
