package directory

import (
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/sublayer"
)

// The directory's calls. Their numbers, 1 to 31, are part of the protocol.
const (
	lookupCall  = rpc.Method[lookupRequest, *Info](1) // nil: the file is unknown
	reportCall  = rpc.Method[*Report, bool](2)        // false: start afresh
	evictCall   = rpc.Method[content.ID, bool](3)
	adviseCall  = rpc.Method[[]Advice, struct{}](4)
	manageCall  = rpc.Method[replicamgr.Report, replicamgr.Rule](5)
	putCall     = rpc.Method[Signed, Signed](6) // returns the record that stands
	resolveCall = rpc.Method[string, Signed](7)
	listCall    = rpc.Method[listRequest, listPage](8)
	findCall    = rpc.Method[string, Found](9)

	complainCall = rpc.Method[sublayer.RouterID, struct{}](16)
	searchCall   = rpc.Method[searchRequest, searchReply](17)
	inheritCall  = rpc.Method[[]Weight, struct{}](18)
	followCall   = rpc.Method[Signed, bool](19) // false: the caller is not its keeper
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
