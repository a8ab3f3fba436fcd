package gateway

import (
	"slices"
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/rpctest"
	"github.com/earshot-mesh/earshot/sublayer"
)

func TestSamplesOfVersion1(t *testing.T) {
	rpctest.Version1(t, fetchCall)
	rpctest.Version1(t, brokenCall)
	rpctest.Version1(t, assignCall)
}

func TestVersion1HearsOnlyOfFinalFailures(t *testing.T) {
	askers := []asker{{router: 1}, {router: 2, resumes: true}}
	if got := toTell(askers, false); !slices.Equal(got, []sublayer.RouterID{2}) {
		t.Errorf("%v hear of a failure that may pass; want only the second", got)
	}
	if got := toTell(askers, true); len(got) != 2 {
		t.Errorf("%v hear of a final failure; want both", got)
	}
}
