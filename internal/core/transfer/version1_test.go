package transfer

import (
	"testing"

	"github.com/earshot-mesh/earshot/internal/core/transfer/wire"
	"github.com/earshot-mesh/earshot/internal/test/rpctest"
	"github.com/earshot-mesh/earshot/internal/test/wiretest"
	"github.com/earshot-mesh/earshot/sublayer"
)

func TestWantsOfVersion1(t *testing.T) {
	frames := wiretest.Frames(t, sublayer.KindWant)
	for _, f := range frames {
		wiretest.Read[wire.Message](t, f.Body)
	}
	m, err := wire.Decode(frames[0].Body)
	if err != nil || m.Verb != wire.Want || len(m.Needs) != 1 || m.Size != int64(len(wiretest.File())) ||
		m.File.Short() != wiretest.Frames(t, sublayer.KindData)[0].Segment.File {
		t.Errorf("the first want is read as %+v, %v", m, err)
	}
}

func TestSamplesOfVersion1(t *testing.T) {
	rpctest.Version1(t, adoptCall)
	wiretest.Sample[wire.Message](t, "want")
}
