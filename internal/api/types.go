// Package api is the JSON that the daemon speaks over HTTP, and a client for it.
//
// It imports no feature, so that a change inside the daemon cannot change the JSON by
// accident. Every failure is an [Error], and its [Code] says which.
package api

import (
	"time"

	"github.com/earshot-mesh/earshot/board"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sniff"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Status is the answer to GET /api/v1/status.
type Status struct {
	Router    Router          `json:"router"`
	Setup     Setup           `json:"setup"`
	Mesh      Mesh            `json:"mesh"`
	Cache     meshcache.Usage `json:"cache"`
	Keeper    KeeperStatus    `json:"keeper"`
	Transfers TransferStatus  `json:"transfers"`
	Frames    sublayer.Stats  `json:"frames"`
	Overlay   OverlayStatus   `json:"overlay"`
	Web       WebStatus       `json:"web"`
	Vault     VaultStatus     `json:"vault"`
	Board     board.Info      `json:"board"`
	// Interfaces are the mesh interfaces and monitors, in use or awaited.
	Interfaces []Interface `json:"interfaces,omitempty"`
}

// Router says which router answers, and how it is set up.
type Router struct {
	ID         sublayer.RouterID `json:"id"`
	Name       string            `json:"name"`
	Version    string            `json:"version"`
	Uptime     int64             `json:"uptime_seconds"`
	Time       time.Time         `json:"time"`
	Policy     string            `json:"policy"`
	Forwarding string            `json:"forwarding"`
}

// Setup says what the router was given to work with.
type Setup struct {
	HasKey bool `json:"has_key"`
	// MeshInterfaces are as the settings have them.
	MeshInterfaces []string `json:"mesh_interfaces,omitempty"`
	DataDir        string   `json:"data_dir,omitempty"`
	// NoCache says why the data folder is not in use, and what to do about it.
	NoCache string `json:"no_cache,omitempty"`
	// Stale is set if the latest reload failed, so that older settings are in force.
	Stale bool `json:"stale,omitempty"`
}

// An Interface is a mesh interface or a monitor.
type Interface struct {
	Name string `json:"name"`
	// Role is "mesh" or "monitor".
	Role  string `json:"role"`
	InUse bool   `json:"in_use"`
	// Trouble says what keeps it from full use, and what to do about it.
	Trouble string `json:"trouble,omitempty"`
	// Radio names the wireless interface that it is, or lies on.
	Radio string `json:"radio,omitempty"`
	// Flooded is set if group frames are repeated, so that data is never broadcast.
	Flooded       bool    `json:"flooded,omitempty"`
	MulticastRate float64 `json:"multicast_mbps,omitempty"`
	// Capture counts the unicast between other routers that it has overheard.
	Capture *sniff.Stats `json:"capture,omitempty"`
}

// The roles of an Interface.
const (
	RoleMesh    = "mesh"
	RoleMonitor = "monitor"
)

// Mesh sums up the map.
type Mesh struct {
	Routers    int               `json:"routers"`
	Links      int               `json:"links"`
	Neighbours int               `json:"neighbours"`
	Manager    sublayer.RouterID `json:"manager"`
}

// Peers is the answer to GET /api/v1/peers.
type Peers struct {
	// Peers are the other routers on the map, nearest first.
	Peers []Peer `json:"peers"`
}

// A Peer is another router.
type Peer struct {
	ID      sublayer.RouterID `json:"id"`
	Name    string            `json:"name"`
	Hops    int               `json:"hops"`
	Route   sublayer.Route    `json:"route"`
	Manager bool              `json:"manager"`
	Monitor bool              `json:"monitor"`
	// Airtime is what one full frame costs along the route.
	Airtime  int64 `json:"airtime_microseconds"`
	Capacity int64 `json:"cache_size"`
	// Links are those to a neighbour.
	Links []Link `json:"links,omitempty"`
}

// A Link is one way of reaching a neighbour.
type Link struct {
	// Interface is empty for a link across the mesh's own routing.
	Interface string  `json:"interface"`
	Address   string  `json:"address"`
	Rate      float64 `json:"rate_mbps"`
	// Delivery is the share of the neighbour's beacons that arrive.
	Delivery float64 `json:"delivery"`
}

// A File is a name and what it stands for.
type File struct {
	Name      string            `json:"name"`
	ID        content.ID        `json:"id"`
	Size      int64             `json:"size"`
	Version   uint64            `json:"version"`
	Publisher sublayer.RouterID `json:"publisher"`
	// Copies is left out if the publisher's own copy is enough, and is -1 for all routers.
	Copies CopyCount `json:"copies,omitempty"`
	// TooFew is set only in a listing that has counted copies.
	TooFew *Shortage `json:"too_few_copies,omitempty"`
}

// Files is the answer to GET /api/v1/files.
type Files struct {
	Files []File `json:"files"`
	// Complete is false if there is a Cause or a Next.
	Complete bool `json:"complete"`
	// Cause says why files may be missing, such as that a router did not answer.
	Cause string `json:"cause,omitempty"`
	// Next is set if there are more files than fit one answer. It is the "after" of the next.
	Next string `json:"next,omitempty"`
}

// MaxListings is the most answers through which Next is followed: some million names.
const MaxListings = 64

// A Copy is the answer to GET /api/v1/content/ID.
type Copy struct {
	ID       content.ID `json:"id"`
	Size     int64      `json:"size"`
	Bytes    int64      `json:"bytes"`
	Chunks   uint32     `json:"chunks"`
	Complete bool       `json:"complete"`
	Class    string     `json:"class"`
	Via      string     `json:"via"`
	Pinned   bool       `json:"pinned"`
	Worth    float64    `json:"worth"`
}

// Copies is the answer to GET /api/v1/content: one page, in order of id.
type Copies struct {
	Copies []Copy `json:"copies"`
	// More is set if another page follows, to be had with ?after=ID.
	More bool `json:"more"`
}

// Placement is the answer to GET /api/v1/directory/ID.
type Placement struct {
	ID     content.ID        `json:"id"`
	Size   int64             `json:"size"`
	Keeper sublayer.RouterID `json:"keeper"`
	// Popularity is p, Target is R, Copies is E and Deficit is D.
	Popularity float32 `json:"popularity"`
	Target     int     `json:"target"`
	Copies     int     `json:"copies"`
	Deficit    int     `json:"deficit"`
	// Holders are the nearest few.
	Holders []Holder `json:"holders"`
}

// A Holder is a router that has a copy.
type Holder struct {
	ID       sublayer.RouterID `json:"id"`
	Name     string            `json:"name"`
	Hops     int               `json:"hops"`
	Complete bool              `json:"complete"`
}
