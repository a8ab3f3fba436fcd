package directory

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Calls from the Client to a keeper.
const (
	lookupCall  = rpc.Method[lookupRequest, *Info](rpc.LookUp) // nil: the file is unknown
	findCall    = rpc.Method[string, Found](rpc.Find)
	putCall     = rpc.Method[Signed, Signed](rpc.Put) // returns the record that stands
	resolveCall = rpc.Method[string, Signed](rpc.Resolve)
	listCall    = rpc.Method[listRequest, listPage](rpc.List)
	claimCall   = rpc.Method[claimRequest, *Grant](rpc.Claim)    // nil: refused
	evictCall   = rpc.Method[content.ID, bool](rpc.Evict)        // true: the copy may go
	outbidCall  = rpc.Method[outbidRequest, *Advice](rpc.Outbid) // nil: the copy may go
	pinnersCall = rpc.Method[[]content.ID, pinnersReply](rpc.Pinners)
)

// Calls between the other parts.
const (
	// From a holder's reporter to a keeper. False asks it to start afresh.
	reportCall = rpc.Method[*Report, bool](rpc.Report)
	// From a keeper's rounds to the manager, and then to holders.
	manageCall = rpc.Method[replicamgr.Report, replicamgr.Rule](rpc.Manage)
	adviseCall = rpc.Method[[]Advice, struct{}](rpc.Advise)
	// From a keeper to a successor, or to a new keeper.
	handOverCall = rpc.Method[[]Weight, struct{}](rpc.HandOver)
	// A ruling on a name. False means that the caller is not known as its keeper.
	followCall = rpc.Method[Signed, bool](rpc.Follow)
	// From a holder's scribe to keepers, with the short ids of files.
	recordsOfCall = rpc.Method[[]uint64, recordsPage](rpc.RecordsOf)
	// From a herald to holders and witnesses.
	changedCall = rpc.Method[[]Signed, struct{}](rpc.Changed)
	// From one router's search to the next.
	searchCall = rpc.Method[searchRequest, searchReply](rpc.Search)
)

type lookupRequest struct {
	File content.ID `cbor:"1,keyasint"`
	// Count is set when a client has asked for the file.
	Count bool `cbor:"2,keyasint,omitempty"`
	// Failed are holders to list last.
	Failed []sublayer.RouterID `cbor:"3,keyasint,omitempty"`
}

// Found is a record, and the keeper's account of the file to which it points.
type Found struct {
	// Record is nil if the key has none.
	Record Signed `cbor:"1,keyasint,omitempty"`
	Info   Info   `cbor:"2,keyasint"`
}

type listRequest struct {
	Prefix string `cbor:"1,keyasint"`
	After  string `cbor:"2,keyasint,omitempty"`
}

type listPage struct {
	Records []Signed `cbor:"1,keyasint,omitempty"`
	// Next is the After of the next page, if there is one.
	Next string `cbor:"2,keyasint,omitempty"`
	// Overflowed is set if the keeper has had to drop names, and Learning while it is
	// being told many, as after a start.
	Overflowed bool `cbor:"3,keyasint,omitempty"`
	Learning   bool `cbor:"4,keyasint,omitempty"`
}

type recordsPage struct {
	Records []Signed `cbor:"1,keyasint,omitempty"`
	// Answered is how many of the files it covers. The rest must be asked for again.
	Answered int `cbor:"2,keyasint"`
}

type claimRequest struct {
	File  content.ID `cbor:"1,keyasint"`
	Size  int64      `cbor:"2,keyasint"`
	Price float32    `cbor:"3,keyasint,omitempty"`
	Cost  float32    `cbor:"4,keyasint,omitempty"`
}

type outbidRequest struct {
	File content.ID `cbor:"1,keyasint"`
	Bid  float32    `cbor:"2,keyasint"`
}

// callsAtOnce is the most routers that one task calls at a time.
const callsAtOnce = 8

// fanOut returns a group in which to call many routers.
func fanOut() *errgroup.Group {
	g := new(errgroup.Group)
	g.SetLimit(callsAtOnce)
	return g
}

// sendLists sends each router its list, at most perCall items at a time. A router that
// fails is sent no more, and the first failure is returned once the others are done.
func sendLists[Item any](ctx context.Context, caller *trust.Caller, m rpc.Method[[]Item, struct{}], lists map[sublayer.RouterID][]Item, perCall int) error {
	g := fanOut()
	for to, list := range lists {
		g.Go(func() error {
			for items := range slices.Chunk(list, perCall) {
				if _, err := trust.Call(ctx, caller, m, to, items); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return g.Wait()
}
