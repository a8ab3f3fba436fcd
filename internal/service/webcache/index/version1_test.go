package index

import (
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/rpctest"
	"github.com/earshot-mesh/earshot/internal/test/wiretest"
)

func TestSamplesOfVersion1(t *testing.T) {
	rpctest.Version1(t, clockCall)
	wiretest.Sample[Response](t, "response")
}
