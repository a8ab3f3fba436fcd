// Package topology says which routers of a mesh hear which, and how well.
//
// A Topology is generated (line, grid, random), read from a community's map
// (NetJSON, meshviewer, meshnet-lab) or built from a list of edges. It never
// changes, and is safe for concurrent use. Routers are numbered from 0.
package topology

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
)

const (
	// MaxRouters bounds a topology, whose table of hops grows with its square.
	MaxRouters = 10_000
	// DefaultDelivery is the quality of a link for which none is given.
	DefaultDelivery = 0.9
)

// A Link joins routers A and B. AB is the probability that B hears one attempt
// by A, and BA that of the reverse.
type Link struct {
	A, B   int
	AB, BA float64
}

// A Topology is a set of routers and the links between them.
type Topology struct {
	ids        []string // As in the file; nil if there was none.
	omitted    int
	links      []Link  // Sorted, with A < B.
	neighbours [][]int // Sorted.
	distances  []distances
}

// New returns a topology of so many routers. It need not be connected. Of
// several links between the same two routers, the best counts.
func New(routers int, links []Link) (*Topology, error) {
	if err := checkSize(routers); err != nil {
		return nil, err
	}
	links = slices.Clone(links)
	for i, l := range links {
		if l.A > l.B {
			links[i] = Link{l.B, l.A, l.BA, l.AB}
		}
		switch {
		case l.A == l.B || links[i].A < 0 || links[i].B >= routers:
			return nil, fmt.Errorf("link %d-%d must join two different routers from 0 to %d", l.A, l.B, routers-1)
		case !probability(l.AB) || !probability(l.BA):
			return nil, fmt.Errorf("link %d-%d: delivery must be from 0 to 1, not %v and %v", l.A, l.B, l.AB, l.BA)
		}
	}
	slices.SortFunc(links, func(x, y Link) int {
		return cmp.Or(byEnds(x, y), cmp.Compare(y.AB*y.BA, x.AB*x.BA), cmp.Compare(y.AB, x.AB))
	})

	t := &Topology{
		links:      slices.CompactFunc(links, func(x, y Link) bool { return byEnds(x, y) == 0 }),
		neighbours: make([][]int, routers),
		distances:  make([]distances, routers),
	}
	for _, l := range t.links {
		t.neighbours[l.A] = append(t.neighbours[l.A], l.B)
		t.neighbours[l.B] = append(t.neighbours[l.B], l.A)
	}
	return t, nil
}

// FromEdges is New with every link at DefaultDelivery.
func FromEdges(routers int, edges [][2]int) (*Topology, error) {
	links := make([]Link, len(edges))
	for i, e := range edges {
		links[i] = Link{e[0], e[1], DefaultDelivery, DefaultDelivery}
	}
	return New(routers, links)
}

// WithLoss returns a copy in which every link loses that share of attempts.
func (t *Topology) WithLoss(loss float64) (*Topology, error) {
	if !probability(loss) || loss == 1 {
		return nil, fmt.Errorf("loss must be at least 0 and below 1, such as 0.1 for 10 %%, not %v", loss)
	}
	lossy := *t
	lossy.links = t.Links()
	for i := range lossy.links {
		lossy.links[i].AB, lossy.links[i].BA = 1-loss, 1-loss
	}
	return &lossy, nil
}

// Len returns the number of routers.
func (t *Topology) Len() int { return len(t.neighbours) }

// ID returns what the topology's file calls a router, or else its number.
func (t *Topology) ID(router int) string {
	if t.ids == nil {
		return strconv.Itoa(router)
	}
	return t.ids[router]
}

// Omitted returns how many routers of the file lay outside its largest island.
func (t *Topology) Omitted() int { return t.omitted }

// Links returns each link once, with A < B, in order.
func (t *Topology) Links() []Link { return slices.Clone(t.links) }

// Neighbours returns a router's neighbours in order. The caller must not
// change the slice.
func (t *Topology) Neighbours(router int) []int { return t.neighbours[router] }

// Delivery returns the probability that to hears one attempt by from.
func (t *Topology) Delivery(from, to int) float64 {
	i, ok := slices.BinarySearchFunc(t.links, Link{A: min(from, to), B: max(from, to)}, byEnds)
	switch {
	case !ok:
		return 0
	case from < to:
		return t.links[i].AB
	}
	return t.links[i].BA
}

func byEnds(x, y Link) int { return cmp.Or(cmp.Compare(x.A, y.A), cmp.Compare(x.B, y.B)) }

func probability(p float64) bool { return p >= 0 && p <= 1 }

func checkSize(routers int) error {
	if routers < 1 || routers > MaxRouters {
		return fmt.Errorf("a topology has 1 to %d routers, not %d", MaxRouters, routers)
	}
	return nil
}
