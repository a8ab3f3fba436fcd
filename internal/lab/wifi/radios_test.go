package wifi

import (
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
)

func TestARelayJoinsTwoChannels(t *testing.T) {
	routers := newMesh(t, setup{routers: 2})
	west, relay := routers[0], routers[1]
	east := newRouter(t, "r2", west.keyFile)
	east.addRadio("mesh0", otherChannel, false)
	for _, r := range []*router{west, relay, east} {
		r.start("--mesh-interface", "auto")
	}
	west.awaitHops(relay, 1)

	// The second radio comes up while the daemon runs.
	relay.addRadio("mesh1", otherChannel, false)
	west.awaitHops(east, 2)
	east.awaitHops(west, 2)
	relay.awaitPeer(east, "is on the second radio", func(p api.Peer) bool {
		return len(p.Links) == 1 && p.Links[0].Interface == "mesh1" && p.Links[0].Rate != untoldRate
	})
	east.fetch(west.publish("file"))
}
