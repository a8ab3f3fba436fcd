package index

import (
	"testing"

	"github.com/earshot-mesh/earshot/internal/rpc/rpctest"
	"github.com/earshot-mesh/earshot/internal/wiretest"
)

func TestSamplesOfVersion1(t *testing.T) {
	rpctest.Version1(t, clockCall)
	wiretest.Sample[Response](t, "response")
}
