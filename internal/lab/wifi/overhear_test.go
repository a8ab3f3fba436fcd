package wifi

import (
	"slices"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/daemon/doctor"
	"github.com/earshot-mesh/earshot/sublayer"
)

var healthy = verdicts{
	"key": doctor.OK, "interfaces": doctor.OK, "firewall": doctor.OK, "neighbours": doctor.OK, "mesh_fwding": doctor.OK, "overhearing": doctor.OK,
}

func TestAThirdRadioOverhears(t *testing.T) {
	for _, c := range []struct {
		name, iface string
		batman      bool
	}{{"802.11s", "auto", false}, {"batman-adv", "bat0", true}} {
		t.Run(c.name, func(t *testing.T) {
			routers := newMesh(t, setup{routers: 3, even: true, batman: c.batman})
			if c.batman {
				onBat0 := routers[2].watch("bat0")
				defer func() {
					if seen := onBat0(); len(seen) > 0 {
						t.Errorf("bat0 carried %d frames, first %+v", len(seen), seen[0])
					}
				}()
			}

			startAll(routers, "--mesh-interface", c.iface, "--forwarding", "broadcast")
			checkRadio(t, routers[0], routers[1])
			if s := overhear(t, routers, "by broadcast"); s.Frames.SentGroup == 0 {
				t.Errorf("the publisher sent no group frame: %+v", s.Frames)
			}
			routers[2].examine(healthy)
			stopAll(routers)

			startAll(routers, "--mesh-interface", c.iface, "--forwarding", "unicast", "--monitor-interface", "auto")
			routers[0].awaitPeer(routers[2], "has a monitor", func(p api.Peer) bool { return p.Monitor })
			if s := overhear(t, routers, "by monitor"); s.Frames.SentGroup > 0 {
				t.Errorf("the publisher sent group frames: %+v", s.Frames)
			}
			routers[2].examine(healthy)
			stopAll(routers)
			if devices := routers[2].run("iw dev"); strings.Contains(devices, "monitor") {
				t.Errorf("the daemon left its monitor behind:\n%s", devices)
			}
		})
	}
}

// startAll returns when all routers have each other as neighbours.
func startAll(routers []*router, flags ...string) {
	for _, r := range routers {
		r.start(flags...)
	}
	n := len(routers)
	for _, r := range routers {
		await(r, "the map is whole", "/api/v1/status", func(s api.Status) bool { return s.Mesh.Links == n*(n-1)/2 })
	}
}

func stopAll(routers []*router) {
	for _, r := range routers {
		r.stop()
	}
}

// checkRadio compares what the daemon has learnt from nl80211 with what iw says.
func checkRadio(t *testing.T, r, neighbour *router) {
	r.awaitPeer(neighbour, "has the station's rate", func(p api.Peer) bool {
		return len(p.Links) == 1 && p.Links[0].Interface == "mesh0" && p.Links[0].Rate == r.stationRate(neighbour)
	})
	t.Logf("the daemon has iw's rate to %s, which is now %v Mbit/s", neighbour.name, r.stationRate(neighbour))
	in := r.status().Interfaces
	if !slices.EqualFunc(in, []string{"mesh0"}, func(i api.Interface, name string) bool {
		return i.Name == name && i.InUse && !i.Flooded && i.Trouble == ""
	}) {
		t.Errorf("the daemon's interfaces are %+v", in)
	}
}

// overhear sends a file from the first router to the second, checks that the
// third has it too, and returns the first's status.
func overhear(t *testing.T, routers []*router, name string) api.Status {
	publisher, reader, bystander := routers[0], routers[1], routers[2]
	f := publisher.publish(name)
	reader.fetch(f)
	await(bystander, "has a copy "+name, "/api/v1/content/"+f.ID.String(), func(c api.Copy) bool { return c.Complete && c.Via == "overheard" })

	const segments = fileSize / content.ChunkSize * (content.ChunkSize / sublayer.LongBody)
	s := bystander.status().Transfers
	t.Logf("%s: %d segments overheard, of more than %d", name, s.SegmentsOverheard, segments)
	if s.SegmentsOverheard < segments/2 || s.SegmentsRelayed > 0 {
		t.Errorf("the bystander did not get most of the file by overhearing: %+v", s)
	}
	bystander.fetch(f)
	return publisher.status()
}
