package channel

import (
	"testing"

	"github.com/earshot-mesh/earshot/internal/rpc/rpctest"
	"github.com/earshot-mesh/earshot/internal/wiretest"
)

func TestSamplesOfVersion1(t *testing.T) {
	rpctest.Version1(t, helloCall)
	wiretest.Sample[envelope](t, "envelope")
	wiretest.Sample[outcome[bool]](t, "outcome")
}
