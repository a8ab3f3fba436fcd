// Package overlay divides a mesh into clusters, each a tree under its head. The
// heads form the directory's ring.
//
// The overlay is a function of the map, so routers with one map agree on it with
// no messages. Its only memory is what routers announce in their profiles: a head
// that says so keeps its place, and its deputy takes the place when it goes.
//
// Of runs an election, which picks the heads, and then grows the Overlay from them.
package overlay

import (
	"cmp"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// An Overlay is the clusters of one map. It never changes, and callers must not
// change the lists that it returns, which are in order of id.
type Overlay struct {
	heads    []sublayer.RouterID
	places   map[sublayer.RouterID]place
	clusters map[sublayer.RouterID]*cluster
}

// A place is where a router hangs in its tree.
type place struct {
	head, parent sublayer.RouterID
	depth        int
	cost         time.Duration // from the head
}

type cluster struct {
	deputy            sublayer.RouterID // the head, if there is none
	members, adjacent []sublayer.RouterID
}

// Of returns a map's overlay, in time nearly linear in its links.
func Of(m *routing.Map) *Overlay {
	e := newElection(m)
	o := &Overlay{
		heads:  e.run(),
		places: make(map[sublayer.RouterID]place, len(m.Routers())), clusters: map[sublayer.RouterID]*cluster{},
	}
	o.grow(m)
	o.link(m)
	o.appoint(e.ranked)
	return o
}

// grow hangs each router under the head fewest hops away, and of those under
// the one that costs least airtime.
func (o *Overlay) grow(m *routing.Map) {
	for _, head := range o.heads {
		o.places[head], o.clusters[head] = place{head: head, parent: head}, &cluster{deputy: head}
	}
	for queue := slices.Clone(o.heads); len(queue) > 0; queue = queue[1:] {
		from := o.places[queue[0]]
		for _, l := range m.Links(queue[0]) {
			offer := place{from.head, l.From, from.depth + 1, from.cost + l.Cost}
			old, placed := o.places[l.To]
			if !placed {
				queue = append(queue, l.To)
			}
			if !placed || cmp.Or(cmp.Compare(offer.depth, old.depth), cmp.Compare(offer.cost, old.cost)) < 0 {
				o.places[l.To] = offer
			}
		}
	}
}

// link lists each cluster's members, and the clusters next to it.
func (o *Overlay) link(m *routing.Map) {
	for _, r := range m.Routers() {
		head := o.Head(r.ID)
		c := o.clusters[head]
		c.members = append(c.members, r.ID)
		for _, l := range m.Links(r.ID) {
			if other := o.Head(l.To); other != head {
				c.adjacent = append(c.adjacent, other)
			}
		}
	}
	for _, c := range o.clusters {
		slices.Sort(c.adjacent)
		c.adjacent = slices.Compact(c.adjacent)
	}
}

// appoint gives each head a deputy from among its children: one that has announced that
// it is the deputy, or else the best ranked.
func (o *Overlay) appoint(ranked []candidate) {
	for _, incumbents := range []bool{true, false} {
		for _, r := range ranked {
			p := o.places[r.id]
			if incumbents && r.announced != p.head {
				continue
			}
			if c := o.clusters[p.head]; c.deputy == p.head && p.depth == 1 && !r.distrusted {
				c.deputy = r.id
			}
		}
	}
}

// Heads returns the cluster heads. There are at least MinHeads, routers allowing.
func (o *Overlay) Heads() []sublayer.RouterID { return o.heads }

// Head returns the head of a router's cluster, or 0 if it is not on the map.
func (o *Overlay) Head(id sublayer.RouterID) sublayer.RouterID { return o.places[id].head }

// Parent returns a router's neighbour on the way to its head. A head is its own.
func (o *Overlay) Parent(id sublayer.RouterID) sublayer.RouterID { return o.places[id].parent }

// Depth returns the hops from a router to its head.
func (o *Overlay) Depth(id sublayer.RouterID) int { return o.places[id].depth }

// Members returns the routers of a head's cluster, the head among them.
func (o *Overlay) Members(head sublayer.RouterID) []sublayer.RouterID { return o.cluster(head).members }

// Adjacent returns the heads of the clusters that have a link to a head's own.
func (o *Overlay) Adjacent(head sublayer.RouterID) []sublayer.RouterID {
	return o.cluster(head).adjacent
}

// Deputy returns the router that would take a head's place, or else the head.
func (o *Overlay) Deputy(head sublayer.RouterID) sublayer.RouterID { return o.cluster(head).deputy }

func (o *Overlay) cluster(head sublayer.RouterID) *cluster {
	return cmp.Or(o.clusters[head], &noCluster)
}

var noCluster cluster

// Judge returns the router that hears complaints about another: its head, or the
// deputy if it is the head, or the next cluster's head if it has no deputy.
func (o *Overlay) Judge(id sublayer.RouterID) sublayer.RouterID {
	if head := o.Head(id); head != id {
		return head
	}
	if c := o.cluster(id); c.deputy == id && len(c.adjacent) > 0 {
		return c.adjacent[0]
	}
	return o.Deputy(id)
}

// ProfileHead returns what a router should put in its profile's Head: its head's id
// if it is the head or the deputy, and otherwise 0.
func (o *Overlay) ProfileHead(id sublayer.RouterID) sublayer.RouterID {
	if head := o.Head(id); id == head || id == o.Deputy(head) {
		return head
	}
	return 0
}
