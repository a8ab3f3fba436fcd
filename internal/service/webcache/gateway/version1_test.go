package gateway

import (
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/rpctest"
)

func TestSamplesOfVersion1(t *testing.T) {
	rpctest.Version1(t, fetchCall)
	rpctest.Version1(t, brokenCall)
	rpctest.Version1(t, assignCall)
}
