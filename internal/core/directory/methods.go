package directory

import (
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/sublayer"
)

// The directory's calls.
const (
	lookupCall  = rpc.Method[lookupRequest, *Info](rpc.LookUp) // nil: the file is unknown
	reportCall  = rpc.Method[*Report, bool](rpc.Report)        // false: start afresh
	evictCall   = rpc.Method[content.ID, bool](rpc.Evict)
	adviseCall  = rpc.Method[[]Advice, struct{}](rpc.Advise)
	manageCall  = rpc.Method[replicamgr.Report, replicamgr.Rule](rpc.Manage)
	putCall     = rpc.Method[Signed, Signed](rpc.Put) // returns the record that stands
	resolveCall = rpc.Method[string, Signed](rpc.Resolve)
	listCall    = rpc.Method[listRequest, listPage](rpc.List)
	findCall    = rpc.Method[string, Found](rpc.Find)

	complainCall = rpc.Method[sublayer.RouterID, struct{}](rpc.Complain)
	searchCall   = rpc.Method[searchRequest, searchReply](rpc.Search)
	inheritCall  = rpc.Method[[]Weight, struct{}](rpc.Inherit)
	followCall   = rpc.Method[Signed, bool](rpc.Follow) // false: the caller is not its keeper
)

type lookupRequest struct {
	File content.ID `cbor:"1,keyasint"`
	// Count is set when a client has asked for the file.
	Count bool `cbor:"2,keyasint,omitempty"`
	// Failed are holders to list last.
	Failed []sublayer.RouterID `cbor:"3,keyasint,omitempty"`
}

type listRequest struct {
	Prefix string `cbor:"1,keyasint"`
	After  string `cbor:"2,keyasint,omitempty"`
}

type listPage struct {
	Records []Signed `cbor:"1,keyasint,omitempty"`
	// Next is the After of the next page, if there is one.
	Next string `cbor:"2,keyasint,omitempty"`
}
