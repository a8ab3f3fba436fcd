package api

import "github.com/earshot-mesh/earshot/sublayer"

// OverlayStatus is the overlay's part of a Status.
type OverlayStatus struct {
	// Head and Parent are the router's own id if it is a cluster head.
	Head   sublayer.RouterID `json:"head"`
	Parent sublayer.RouterID `json:"parent"`
	// Cluster counts the routers of its cluster, and Heads those on the ring.
	Cluster int    `json:"cluster"`
	Heads   int    `json:"heads"`
	Lookup  string `json:"lookup"`
	// Distrusted are the routers that it routes around.
	Distrusted []sublayer.RouterID `json:"distrusted"`
}
