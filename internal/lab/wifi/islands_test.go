package wifi

import (
	"slices"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/daemon/doctor"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/sniff"
	"github.com/earshot-mesh/earshot/sublayer"
)

// watch captures on a device. What it returns ends that, and gives the frames.
func (r *router) watch(device string) func() []sublayer.Frame {
	var source *sniff.Source
	labtest.Must(r.t, r.Do(func() (err error) {
		source, err = sniff.Listen(device, sniff.Options{})
		return err
	}))
	result := make(chan []sublayer.Frame, 1)
	go func() {
		var seen []sublayer.Frame
		for d, err := source.Next(); err == nil; d, err = source.Next() {
			var f sublayer.Frame
			if f.Parse(d.Payload) == nil {
				f.Body = nil
				seen = append(seen, f)
			}
		}
		result <- seen
	}()
	return func() []sublayer.Frame {
		source.Close()
		return <-result
	}
}

func TestIslandsJoinOverBatman(t *testing.T) {
	routers := newMesh(t, setup{routers: 4, line: true, batman: true})
	west, east := routers[0], routers[3]
	flags := []string{"--mesh-interface", "auto", "--forwarding", "broadcast"}
	eastAddr := east.linkLocal("bat0") + "%bat0"
	onBat0 := east.watch("bat0")

	east.start(flags...)
	west.start(append(flags, "--peer", eastAddr)...)
	west.awaitHops(east, 3)
	east.awaitHops(west, 3)
	east.fetch(west.publish("by a named peer"))
	stopAll([]*router{west, east})

	// A router, as a gateway is, is found once the kernel has met it.
	labtest.Must(t, east.Sysctl("ipv6/conf/all/forwarding", "1"))
	west.run("ip neighbour flush dev bat0")
	east.start(flags...)
	west.start(flags...)
	west.awaitOutput("1 packets received", "busybox ping -6 -c 1 -W 2 %s", eastAddr)
	west.awaitHops(east, 3)
	east.awaitHops(west, 3)
	west.fetch(east.publish("by a learnt peer"))

	if seen := onBat0(); len(seen) == 0 || slices.ContainsFunc(seen, func(f sublayer.Frame) bool { return f.Group }) {
		t.Errorf("bat0 carried %d frames: there must be some, and none to the group", len(seen))
	}
}

func TestMeshForwardingStopsBroadcastAndShowsItsHops(t *testing.T) {
	routers := newMesh(t, setup{routers: 4, line: true, forwarding: true})
	west, east := routers[0], routers[3]
	startAll([]*router{west, east}, "--mesh-interface", "auto", "--forwarding", "broadcast")
	west.awaitHops(east, 3)
	east.fetch(west.publish("file"))
	if s := west.status(); s.Frames.SentGroup > 0 || !slices.ContainsFunc(s.Interfaces, func(i api.Interface) bool { return i.Flooded }) {
		t.Errorf("%d segments were broadcast on %+v", s.Frames.SentGroup, s.Interfaces)
	}
	west.examine(verdicts{"mesh_fwding": doctor.Warn, "multicast": doctor.Skip, "overhearing": doctor.Warn})

	// All are now each other's neighbours to IP, but the long links are needless.
	for _, r := range routers[1:3] {
		r.start("--mesh-interface", "auto")
	}
	await(west, "the map is the line", "/api/v1/status", func(s api.Status) bool { return s.Mesh.Routers == 4 && s.Mesh.Links == 3 })
	west.awaitHops(east, 3)
}
