package withdrawal

import (
	"testing"

	"github.com/earshot-mesh/earshot/internal/rpc/rpctest"
	"github.com/earshot-mesh/earshot/internal/wiretest"
)

func TestSamplesOfVersion1(t *testing.T) {
	rpctest.Version1(t, offerCall)
	rpctest.Version1(t, giveCall)
	wiretest.Sample[list](t, "withdrawals")
}
