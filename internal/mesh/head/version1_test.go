package head

import (
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/rpctest"
)

func TestSamplesOfVersion1(t *testing.T) { rpctest.Version1(t, complainCall) }
