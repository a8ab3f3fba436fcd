package routing

import (
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/wiretest"
	"github.com/earshot-mesh/earshot/sublayer"
)

func TestMapMessagesOfVersion1(t *testing.T) {
	names, edges, summaries := map[string]bool{}, 0, 0
	for _, f := range wiretest.Frames(t, sublayer.KindMap) {
		msg := wiretest.Read[mapMessage](t, f.Body)
		for _, raw := range msg.Adverts {
			a := wiretest.Read[Advert](t, raw)
			if _, err := decodeAdvert(raw); err != nil {
				t.Error(err)
			}
			names[a.Profile.Name], edges = true, edges+len(a.Edges)
		}
		if msg.Summary != nil {
			summaries++
		}
	}
	if !names["r1"] || edges == 0 || summaries == 0 {
		t.Errorf("read the routers %v, %d edges and %d summaries", names, edges, summaries)
	}
}

func TestSamplesOfVersion1(t *testing.T) {
	wiretest.Sample[Advert](t, "advert")
	wiretest.Sample[summary](t, "summary")
}
