package e2e_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
	"github.com/earshot-mesh/earshot/sublayer"
)

// recordAir notes the frames that a router hears, until stop returns them.
func recordAir(mesh *lab.Mesh, listener int) (stop func() []radio.Frame) {
	var tape []radio.Frame
	hook := mesh.Radio.Add(radio.Rule{
		Match: func(f radio.Frame) bool { port, _ := f.UDP(); return port == sublayer.Port && f.Listener == listener },
		Observe: func(f radio.Frame) {
			f.Data = bytes.Clone(f.Data)
			tape = append(tape, f)
		},
	})
	return func() []radio.Frame { hook.Remove(); return tape }
}

// The tape has a bystander's whole life: beacons, greetings, adverts, calls, and
// a transfer between two others. It has since thrown its copy away.
func TestForgedAndReplayedFramesChangeNothing(t *testing.T) {
	t.Parallel()
	mesh := labtest.New(t, lab.Config{
		Topology: labtest.Edges(t, 0, [2]int{0, 1}, [2]int{0, 2}, [2]int{1, 2}),
		Flags:    []string{"--forwarding", "broadcast", "--policy", "paper", "--period", "1h"},
	})
	bystander := mesh.Routers[2]
	stop := recordAir(mesh, bystander.Index)
	labtest.Must(t, mesh.Start(t.Context()))
	labtest.AwaitMaps(t, mesh)
	f := publish(t, mesh.Routers[0], "file", 2*chunk)
	fetch(t, mesh.Routers[1], f)
	awaitWhole(t, bystander, f)
	tape := stop()
	labtest.Must(t, clientOf(t, bystander).Call(t.Context(), "DELETE", "/content/"+f.ID.String(), nil))
	labtest.Must(t, mesh.Routers[1].Restart(t.Context()))
	labtest.AwaitMaps(t, mesh)

	before := statusOf(t, bystander)
	dropped := func(s api.Status) uint64 { return s.Frames.WrongKey + s.Frames.Malformed + s.Frames.OtherVersion }
	for batch := range slices.Chunk(tape, 16) { // the radio's queue is short
		droppedBefore := dropped(statusOf(t, bystander))
		for _, heard := range batch {
			mesh.Radio.Inject(heard.From, heard.Data)
			mesh.Radio.Inject(heard.From, radio.AlterUDP(breakTag)(bytes.Clone(heard.Data)))
		}
		awaitStatus(t, bystander, "forgeries are dropped", func(s api.Status) bool { return dropped(s) > droppedBefore })
	}
	awaitStatus(t, bystander, "replays are dropped", func(s api.Status) bool {
		return s.Frames.HeardBefore > before.Frames.HeardBefore && s.Frames.Stale > before.Frames.Stale
	})

	if after := statusOf(t, bystander); after.Mesh != before.Mesh || after.Cache != before.Cache {
		t.Errorf("%+v and %+v\nbecame\n%+v and %+v", before.Mesh, before.Cache, after.Mesh, after.Cache)
	}
	fetch(t, bystander, f)
}

func breakTag(datagram []byte) []byte {
	datagram[len(datagram)-1] ^= 1
	return datagram
}
