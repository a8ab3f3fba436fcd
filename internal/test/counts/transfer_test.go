package counts_test

import (
	"testing"
	"testing/synctest"

	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/sublayer"
)

// startOnRadio uses the lab's radio, which retries unicast as a real one does.
func startOnRadio(t *testing.T, m *nodetest.Mesh, topology string, loss float64) (routers []router) {
	started, _ := m.StartOnRadio(labtest.Topology(t, topology, loss), 1)
	for _, r := range started {
		routers = append(routers, router{r, t})
	}
	return routers
}

func TestEachChunkCrosses22HopsOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startOnRadio(t, nodetest.New(t), "line:23", 0.1)
		r[22].fetch(r[0].publish("file", 16*chunk))
		if s := r[22].status().Transfers; s.ChunksFetched != 16 || s.ChunkHops != 22*16 {
			t.Errorf("%d chunks came %d hops in all", s.ChunksFetched, s.ChunkHops)
		}
	})
}

// The radio retries unicast itself, and leaves broadcast to the sub-layer.
func TestARelayResendsWhatItBroadcastOnLossyLinks(t *testing.T) {
	for _, forwarding := range []string{"broadcast", "unicast"} {
		virtually(t, forwarding, func(t *testing.T) {
			r := startOnRadio(t, nodetest.New(t, "--forwarding", forwarding), "line:5", 0.3)
			r[4].fetch(r[0].publish("file", 8*chunk+1))
			s := r[2].status().Frames
			resentBroadcasts := s.SentGroup >= 8*chunk/sublayer.LongBody && s.Resent > 50
			if resentBroadcasts != (forwarding == "broadcast") {
				t.Errorf("a relay sent %d group frames, and %d frames again", s.SentGroup, s.Resent)
			}
		})
	}
}
