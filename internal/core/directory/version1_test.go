package directory

import (
	"slices"
	"testing"

	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/test/rpctest"
	"github.com/earshot-mesh/earshot/internal/test/wiretest"
)

func recorded[Request, Reply any](t *testing.T, m rpc.Method[Request, Reply]) ([]Request, []Reply) {
	t.Helper()
	return wiretest.Calls[Request, Reply](t, uint8(m))
}

func TestCallsOfVersion1(t *testing.T) {
	recorded(t, lookupCall)
	recorded(t, reportCall)
	recorded(t, manageCall)
	recorded(t, resolveCall)
	recorded(t, listCall)
	records, _ := recorded(t, putCall)
	if !slices.ContainsFunc(records, func(s Signed) bool {
		r, err := s.Open()
		return err == nil && r.Key == "name/"+wiretest.Name && r.Size == int64(len(wiretest.File()))
	}) {
		t.Error("the name's record does not open")
	}
}

func TestSamplesOfVersion1(t *testing.T) {
	rpctest.Version1(t, lookupCall)
	rpctest.Version1(t, reportCall)
	rpctest.Version1(t, evictCall)
	rpctest.Version1(t, adviseCall)
	rpctest.Version1(t, manageCall)
	rpctest.Version1(t, putCall)
	rpctest.Version1(t, resolveCall)
	rpctest.Version1(t, listCall)
	rpctest.Version1(t, findCall)
	rpctest.Version1(t, claimCall)
	rpctest.Version1(t, outbidCall)
	rpctest.Version1(t, searchCall)
	rpctest.Version1(t, handOverCall)
	rpctest.Version1(t, followCall)
	wiretest.Sample[Record](t, "record")
}
