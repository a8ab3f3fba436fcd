package api

import (
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A Visit is the answer to GET /api/v1/visit: which router the client has
// reached, and what it may do there.
type Visit struct {
	Router  string `json:"router"`
	Routers int    `json:"routers"`
	// Operator is set if the request had the token.
	Operator bool `json:"operator"`
	// GuestQuota is 0 if guests may not upload.
	GuestQuota  int64  `json:"guest_quota"`
	GuestFree   int64  `json:"guest_free"`
	GuestFolder string `json:"guest_folder"`
}

// A Listing is the answer to GET /api/v1/library: one page of a folder or a search.
// Folders come before files.
type Listing struct {
	Folders []Folder `json:"folders"`
	Files   []File   `json:"files"`
	// Total counts the folders and files on all pages.
	Total int `json:"total"`
	// Library sums up all that the mesh has published.
	Library Folder `json:"library"`
	// Complete is false if files may be missing, and Cause then says why.
	Complete bool   `json:"complete"`
	Cause    string `json:"cause,omitempty"`
	// Stale is set while a newer list of names is on its way.
	Stale bool `json:"stale"`
}

// A Folder sums up the files whose names begin with its own and a slash.
type Folder struct {
	Name  string `json:"name"`
	Files int    `json:"files"`
	Size  int64  `json:"size"`
}

// Nearnesses is the answer to GET /api/v1/nearness, in the order asked.
type Nearnesses struct {
	Files []Nearness `json:"files"`
}

// A Nearness says whether a file can be had now, and from how far.
type Nearness struct {
	ID    content.ID `json:"id"`
	State string     `json:"state"`
	// Hops and Router are those of the nearest whole copy on another router.
	Hops   int    `json:"hops,omitempty"`
	Router string `json:"router,omitempty"`
}

// The states of a Nearness.
const (
	NearHere    = "here"
	NearMesh    = "mesh"
	NearPartial = "partial" // only parts are in reach, which may or may not add up
	NearAway    = "away"
	NearUnknown = "unknown" // the keeper did not answer
)

// A PageLink is the answer to GET /api/v1/links/NAME: a link to a file's page.
type PageLink struct {
	URL string `json:"url"`
	// AnyRouter is set if the URL leads each client to its own router.
	AnyRouter bool `json:"any_router"`
	// QR is the rows of its QR code, with "1" for dark, margin included.
	QR []string `json:"qr"`
}

// History is the answer to GET /api/v1/history.
type History struct {
	StepSeconds int `json:"step_seconds"`
	// Steps are oldest first, and the last is still running.
	Steps []Activity `json:"steps"`
}

// Activity is what a router's clients were given in some time.
type Activity struct {
	// Requests, by where the answer came from.
	Here     int64 `json:"here"`
	Mesh     int64 `json:"mesh"`
	Internet int64 `json:"internet"`

	UplinkSaved int64 `json:"uplink_saved_bytes"`
	// AirtimeSaved is an estimate.
	AirtimeSaved int64 `json:"airtime_saved_microseconds"`
}

// Holdings is the answer to GET /api/v1/holdings: the largest copies.
type Holdings struct {
	Holdings []Holding `json:"holdings"`
	// Total counts the copies that matched.
	Total int `json:"total"`
}

// A Holding is a copy, and what it is known as.
type Holding struct {
	Copy
	Name string `json:"name,omitempty"`
	// Own is set if this router published the name.
	Own bool `json:"own"`
	Web bool `json:"web"`
	// URL is given only with the token.
	URL string `json:"url,omitempty"`
}

// A Graph is the answer to GET /api/v1/map: a NetJSON NetworkGraph.
type Graph struct {
	Type     string            `json:"type"`
	Protocol string            `json:"protocol"`
	Version  string            `json:"version"`
	Metric   string            `json:"metric"`
	RouterID sublayer.RouterID `json:"router_id"`
	Nodes    []GraphNode       `json:"nodes"`
	Links    []GraphLink       `json:"links"`
}

// A GraphNode is a router.
type GraphNode struct {
	ID         sublayer.RouterID `json:"id"`
	Label      string            `json:"label"`
	Properties RouterProperties  `json:"properties"`
}

// RouterProperties are what NetJSON leaves to each protocol.
type RouterProperties struct {
	// Cluster is the id of the router's cluster head.
	Cluster  sublayer.RouterID `json:"cluster"`
	Manager  bool              `json:"manager"`
	Gateway  bool              `json:"gateway"`
	Monitor  bool              `json:"monitor"`
	Hops     int               `json:"hops"`
	Capacity int64             `json:"cache_size"`
}

// A GraphLink is one direction of a link.
type GraphLink struct {
	Source sublayer.RouterID `json:"source"`
	Target sublayer.RouterID `json:"target"`
	// Cost is the expected airtime of one full frame, in microseconds.
	Cost       int64          `json:"cost"`
	Properties LinkProperties `json:"properties"`
}

// LinkProperties are what NetJSON leaves to each protocol.
type LinkProperties struct {
	Delivery float64 `json:"delivery"`
	Routed   bool    `json:"routed"`
	Hops     int     `json:"hops"`
}
