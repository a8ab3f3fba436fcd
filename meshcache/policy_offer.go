package meshcache

import (
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// An Offer is a chance to keep a file, as one router sees it.
type Offer struct {
	File ID
	Size int64
	// Via is this router's part in the transfer.
	Via Via
	// Route runs from the provider to the downloader. It is nil if the file is
	// offered for adoption, or has just come from the web.
	Route sublayer.Route
	// Counter, Popularity and Deficit are from the segment's header.
	Counter    int
	Popularity float64
	Deficit    int
	// Holders are the routers known to have the file.
	Holders []sublayer.RouterID
	// Web is set if a gateway can fetch the file again, and Origin if this router
	// is the gateway that is fetching it now.
	Web, Origin bool
	// Adopting is set if another router asks this one to fetch and keep the file.
	Adopting bool
	// Chosen is set if the provider's Planner named this router.
	Chosen bool
	// Map is this router's.
	Map *routing.Map
}

// hops is the distance to the nearest other copy.
func (o *Offer) hops() int {
	nearest := sublayer.MaxHops
	consider := func(router sublayer.RouterID) {
		if hops, _, ok := o.Map.Distance(o.Map.Self(), router); ok && hops > 0 {
			nearest = min(nearest, hops)
		}
	}
	for _, holder := range o.Holders {
		consider(holder)
	}
	if o.Route != nil {
		consider(o.Route[0])
	}
	return nearest
}

// class is that of a copy that no target calls for.
func (o *Offer) class() Class {
	if o.Origin {
		return Original
	}
	return Optional
}

// A Standing is a keeper's news of a file, for one of its holders.
type Standing struct {
	Popularity float64
	// Hops is the distance to where else the file can be had.
	Hops int
	// Gain is the hops that the copy takes off the mean request for the file.
	Gain float64
}
