package directory

import (
	"slices"
	"testing"

	"github.com/earshot-mesh/earshot/internal/rpc"
	"github.com/earshot-mesh/earshot/internal/wiretest"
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
