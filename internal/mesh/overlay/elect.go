package overlay

import (
	"cmp"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/mix"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// These are part of the protocol, since all routers must elect alike.
const (
	// MinHeads lets a small mesh have all of a key's winners.
	MinHeads = 3
	// MaxDistrusts is how much of a profile's Distrusts is read.
	MaxDistrusts = 8

	// A router needs a new head only if it is more than reach hops from every head. The
	// new heads are then put more than radius hops apart. The difference lets a leaf come
	// or go without founding a cluster.
	radius, reach = 2, 3
	// However dense the mesh, there is a head for every mostEach routers, which bounds a
	// keeper's load. Heads that are not needed keep their places, up to one for every
	// leastEach routers.
	mostEach, leastEach = 10, 6
	// wellLinked is the number of neighbours past which more are no merit.
	wellLinked = 4
)

type candidate struct {
	id         sublayer.RouterID
	announced  sublayer.RouterID // its profile's Head
	distrusted bool
	links      int
	tieBreak   uint64 // a hash of its id
}

type election struct {
	m          *routing.Map
	distrusted map[sublayer.RouterID]bool
	ranked     []candidate // the best first
	heads      []sublayer.RouterID
	slack      map[sublayer.RouterID]int // reach + 1, less the hops to a head
}

// Distrusted returns the routers that some router's profile lists as at fault.
func Distrusted(m *routing.Map) map[sublayer.RouterID]bool {
	listed := map[sublayer.RouterID]bool{}
	for _, r := range m.Routers() {
		for _, id := range r.Profile.Distrusts[:min(len(r.Profile.Distrusts), MaxDistrusts)] {
			listed[id] = true
		}
	}
	return listed
}

func newElection(m *routing.Map) *election {
	n := len(m.Routers())
	e := &election{
		m: m, distrusted: Distrusted(m),
		ranked: make([]candidate, 0, n), slack: make(map[sublayer.RouterID]int, n),
	}
	for _, r := range m.Routers() {
		e.ranked = append(e.ranked, candidate{
			r.ID, r.Profile.Head, e.distrusted[r.ID], min(len(m.Links(r.ID)), wellLinked), mix.Hash(uint64(r.ID), 0),
		})
	}
	slices.SortFunc(e.ranked, func(a, b candidate) int { return cmp.Or(b.links-a.links, cmp.Compare(a.tieBreak, b.tieBreak)) })
	return e
}

// run returns the heads, in order of id.
func (e *election) run() []sublayer.RouterID {
	n := len(e.ranked)
	serving := func(c candidate) bool { return !c.distrusted && c.announced == c.id }
	trusted := func(c candidate) bool { return !c.distrusted }
	deputyOfLostHead := func(c candidate) bool {
		_, present := e.m.Router(c.announced)
		lost := !present || e.distrusted[c.announced]
		return !c.distrusted && c.announced != 0 && lost
	}

	// Those who have a place keep it, so that few keys move when the map changes.
	e.round(serving, 1, n)
	e.round(deputyOfLostHead, 1, n)
	e.round(serving, 0, max(MinHeads, n/leastEach))

	// Routers that are out of every head's reach get heads of their own.
	outside := map[sublayer.RouterID]bool{}
	for _, c := range e.ranked {
		outside[c.id] = e.hops(c.id) > reach
	}
	e.round(func(c candidate) bool { return trusted(c) && outside[c.id] }, radius, n)

	// If there are still too few, take ever less suitable routers.
	enough := max(MinHeads, n/mostEach)
	e.round(deputyOfLostHead, 0, enough)
	e.round(trusted, 1, enough)
	e.round(trusted, 0, enough)
	e.round(func(candidate) bool { return true }, 0, MinHeads)
	slices.Sort(e.heads)
	return e.heads
}

// round makes heads of the candidates that admit accepts and that are more than apart hops
// from every head, until there are most heads.
func (e *election) round(admit func(candidate) bool, apart, most int) {
	for _, c := range e.ranked {
		if len(e.heads) < most && admit(c) && e.hops(c.id) > apart {
			e.seat(c.id)
		}
	}
}

// hops is the distance to the nearest head, or reach + 1 if that is less.
func (e *election) hops(id sublayer.RouterID) int { return reach + 1 - e.slack[id] }

// seat makes a router a head, and updates the distances around it.
func (e *election) seat(head sublayer.RouterID) {
	e.heads, e.slack[head] = append(e.heads, head), reach+1
	for queue := []sublayer.RouterID{head}; len(queue) > 0; queue = queue[1:] {
		slack := e.slack[queue[0]] - 1
		for _, l := range e.m.Links(queue[0]) {
			if slack > e.slack[l.To] {
				e.slack[l.To], queue = slack, append(queue, l.To)
			}
		}
	}
}
