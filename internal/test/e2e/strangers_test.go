package e2e_test

import (
	"bytes"
	"fmt"
	"reflect"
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
	labtest.Await(t, "the bystander has a copy", func() error {
		if c := copyOn(t, bystander, f); !c.Complete {
			return fmt.Errorf("it has %+v", c)
		}
		return nil
	})
	tape := stop()
	labtest.Must(t, clientOf(t, bystander).Call(t.Context(), "DELETE", "/content/"+f.ID.String(), nil))
	labtest.Must(t, mesh.Routers[1].Restart(t.Context()))
	labtest.AwaitMaps(t, mesh)

	state := func(s api.Status) any { return []any{s.Mesh, s.Cache, s.Transfers} }
	before := statusOf(t, bystander)
	dropped := func(s sublayer.Stats) uint64 { return s.WrongKey + s.Malformed + s.OtherVersion }
	forged := uint64(0)
	for i, heard := range tape {
		mesh.Radio.Inject(heard.From, heard.Data)
		// Each byte of the header in turn, and the tag.
		mesh.Radio.Inject(heard.From, radio.AlterUDP(func(b []byte) []byte {
			b[(len(b)-8+i%23)%len(b)] ^= 1
			return b
		})(bytes.Clone(heard.Data)))
		if forged++; i%16 == 0 || i == len(tape)-1 { // the radio's queue is short
			awaitStatus(t, bystander, "the forgeries are counted", func(s api.Status) bool { return dropped(s.Frames) == forged })
		}
	}

	after := statusOf(t, bystander)
	if !reflect.DeepEqual(state(before), state(after)) {
		t.Errorf("%+v\nbecame\n%+v", state(before), state(after))
	}
	if s := after.Frames; s.HeardBefore-before.Frames.HeardBefore < 2*chunk/sublayer.MaxBody || s.Stale == before.Frames.Stale {
		t.Errorf("of %d replays, too few were counted: %+v", len(tape), s)
	}
	fetch(t, bystander, f)
}
