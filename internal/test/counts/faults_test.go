package counts_test

import (
	"bytes"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/sublayer"
)

// delivered is long enough for a datagram that was injected to be heard.
const delivered = 10 * time.Millisecond

func isSegment(datagram []byte, index uint8) bool {
	var f sublayer.Frame
	return f.Parse(datagram) == nil && f.Kind == sublayer.KindData && f.Segment.Index == index
}

func TestEachHarmedFrameIsCountedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := nodetest.New(t)
		r := startLine(t, m, 2, 0.9)
		f := r[0].publish("file", 3*chunk)
		var cut atomic.Pointer[[]byte]
		var flipped atomic.Bool
		m.SetTap(func(_, _ int, datagram []byte) bool {
			if isSegment(datagram, 7) && !flipped.Swap(true) {
				datagram[len(datagram)/2] ^= 1
			}
			// A tap cannot shorten a datagram, so this one is lost and its half sent later.
			return !isSegment(datagram, 3) || !cut.CompareAndSwap(nil, new(bytes.Clone(datagram[:len(datagram)/2])))
		})
		r[1].fetch(f)
		m.Inject(0, 1, *cut.Load())
		time.Sleep(delivered)
		if s := r[1].status(); s.Frames.Malformed != 1 || s.Transfers.ChunksCorrupt != 1 {
			t.Errorf("counted %d malformed frames and %d corrupt chunks, want one of each", s.Frames.Malformed, s.Transfers.ChunksCorrupt)
		}
	})
}

func TestAFaultyHolderNextDoorCostsTheFileOnceAtMost(t *testing.T) {
	for fault, harm := range map[string]func(t *testing.T, m *nodetest.Mesh, dataDir string){
		"sends corrupt chunks": func(_ *testing.T, m *nodetest.Mesh, _ string) {
			m.SetTap(func(from, _ int, datagram []byte) bool {
				if from == 0 && isSegment(datagram, 1) {
					datagram[len(datagram)*3/4]++
				}
				return true
			})
		},
		"has lost its files": func(t *testing.T, _ *nodetest.Mesh, dataDir string) {
			labtest.Must(t, os.RemoveAll(filepath.Join(dataDir, "files")))
		},
	} {
		virtually(t, fault, func(t *testing.T) {
			dataDir, noCache := t.TempDir(), []string{"--cache-size", "0"}
			m := nodetest.New(t)
			m.UseRadio(t, radio.Config{Topology: labtest.Topology(t, "line:4", 0.1)})
			r := start(t, m, []string{"--data-dir", dataDir}, noCache, noCache, nil)
			faulty, reader := r[0], r[1]
			f := r[3].publish("file", 4*chunk)
			faulty.Publish("the same file", f.data)
			reader.await("both count as holders", func() bool { return reader.placement(f).Copies == 2 })

			harm(t, m, dataDir)
			reader.fetch(f)
			if s := reader.status().Transfers; s.Switches == 0 || s.ChunksCorrupt > 4 {
				t.Errorf("want the faulty holder tried, at the cost of the file once at most: %+v", s)
			}
		})
	}
}

type heard struct {
	from     int
	datagram []byte
}

// record notes the datagrams that a router hears, until stop returns them.
func record(m *nodetest.Mesh, listener int) (stop func() []heard) {
	var mu sync.Mutex
	var tape []heard
	m.SetTap(func(from, to int, datagram []byte) bool {
		mu.Lock()
		defer mu.Unlock()
		if to == listener {
			tape = append(tape, heard{from, bytes.Clone(datagram)})
		}
		return true
	})
	return func() []heard {
		m.SetTap(nil)
		mu.Lock()
		defer mu.Unlock()
		return tape
	}
}

// The tape has a bystander's whole life: beacons, greetings, adverts, calls, and a
// transfer between two others. It has since thrown its copy away.
func TestForgedAndReplayedFramesAreAllCountedAndChangeNothingElse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := nodetest.New(t, "--forwarding", "broadcast", "--policy", "paper", "--period", "1h")
		m.Grid(3, 1, 1)
		m.Join(0, 2, 1)
		stop := record(m, 2)
		r := start(t, m, nil, nil, nil)
		bystander := r[2]
		f := r[0].publish("file", 2*chunk)
		r[1].fetch(f)
		bystander.await("the bystander has a copy", func() bool { return bystander.copyOf(f).Complete })
		tape := stop()
		labtest.Must(t, bystander.Client.Call(t.Context(), http.MethodDelete, "/content/"+f.ID.String(), nil))
		r[1].Stop()
		m.Start(1)
		m.AwaitMaps()

		before := bystander.status()
		for i, h := range tape {
			m.Inject(h.from, 2, h.datagram)
			// Each byte of the header in turn, and the tag.
			forged := bytes.Clone(h.datagram)
			forged[(len(forged)-8+i%23)%len(forged)] ^= 1
			m.Inject(h.from, 2, forged)
			time.Sleep(delivered)
		}

		after := bystander.status()
		state := func(s api.Status) any { return []any{s.Mesh, s.Cache, s.Transfers} }
		if !reflect.DeepEqual(state(before), state(after)) {
			t.Errorf("%+v\nbecame\n%+v", state(before), state(after))
		}
		s := after.Frames
		if s.WrongKey+s.Malformed+s.OtherVersion != uint64(len(tape)) {
			t.Errorf("%d forgeries were counted as %+v", len(tape), s)
		}
		if s.HeardBefore-before.Frames.HeardBefore < 2*chunk/sublayer.MaxBody || s.Stale == before.Frames.Stale {
			t.Errorf("of %d replays, too few were counted: %+v", len(tape), s)
		}
		bystander.fetch(f)
	})
}
