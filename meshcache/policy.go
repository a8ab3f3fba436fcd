package meshcache

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A Policy chooses what one router keeps. It sees plain values, and must not
// block: a relay asks it between two segments.
type Policy interface {
	// Decide is asked once for each transfer that the router hears.
	Decide(Offer, Shelf) Decision
	// Worth revalues a copy when its keeper has news of the file.
	Worth(Copy, Standing) float64
}

var policies = map[string]func() Policy{
	"paper": func() Policy { return paper{} },
}

// NewPolicy returns one router's instance of the policy with a name.
func NewPolicy(name string) (Policy, error) {
	if build := policies[strings.ToLower(name)]; build != nil {
		return build(), nil
	}
	return nil, fmt.Errorf("there is no policy %q; choose from %s", name, strings.Join(slices.Sorted(maps.Keys(policies)), ", "))
}

// An Offer is a transfer, as one router hears it.
type Offer struct {
	File ID
	Size int64
	// Via is this router's part in the transfer.
	Via Via
	// Route runs from the provider to the downloader.
	Route sublayer.Route
	// Counter, Popularity and Deficit are from the segment's header.
	Counter    int
	Popularity float64
	Deficit    int
	// Holders are the routers known to have the file, the provider among them.
	Holders []sublayer.RouterID
	// Map is this router's.
	Map *routing.Map
}

// hops is the distance to the nearest other copy.
func (o *Offer) hops() int {
	nearest := sublayer.MaxHops
	for _, holder := range o.Holders {
		if hops, _, ok := o.Map.Distance(o.Map.Self(), holder); ok && hops > 0 {
			nearest = min(nearest, hops)
		}
	}
	return nearest
}

// A Standing is a keeper's news of a file, for one of its holders.
type Standing struct {
	Popularity float64
	// Hops is the distance to the nearest other copy.
	Hops int
}

// A Shelf is what a newcomer would displace.
type Shelf struct {
	// Capacity is the whole budget, and Short the bytes that must be freed.
	Capacity, Short int64
	// Copies are the cheapest of each class, in the order of eviction.
	Copies []Copy
	// More is the bytes of optional copies that the list was too short to show.
	More int64
}

// of returns the copies of one class.
func (s *Shelf) of(class Class) []Copy {
	return slices.DeleteFunc(slices.Clone(s.Copies), func(c Copy) bool { return c.Class != class })
}

// afterOptional returns what is still short once the optional copies worth less
// than a limit have gone.
func (s *Shelf) afterOptional(limit float64) int64 {
	short := s.Short
	for _, c := range s.of(Optional) {
		if c.Worth >= limit {
			return short
		}
		short -= c.Bytes
	}
	return short - s.More
}

// A Decision is a Policy's answer. The zero value keeps nothing.
type Decision struct {
	Class Class
	Worth float64
	// Outbids is the highest Worth of an optional copy that may be evicted.
	Outbids float64
	// Ask lists copies to offer to their keepers for eviction, in turn, until
	// Short bytes are free. If they refuse too many, nothing is kept.
	Ask   []Copy
	Short int64
	// Pinned puts the copy under the pin quota, and out of eviction's reach.
	Pinned bool
	// Promote tells the relay that took a copy to make it network-demand.
	Promote bool
}
