package withdrawal

import (
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/rpctest"
	"github.com/earshot-mesh/earshot/internal/test/wiretest"
)

func TestSamplesOfVersion1(t *testing.T) {
	rpctest.Version1(t, offerCall)
	rpctest.Version1(t, giveCall)
	wiretest.Sample[list](t, "withdrawals")
}
