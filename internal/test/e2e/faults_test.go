package e2e_test

import (
	"bytes"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
	"github.com/earshot-mesh/earshot/sublayer"
)

func wantRefusal(t *testing.T, err error, status int, why string) {
	t.Helper()
	if refusal, ok := errors.AsType[*api.Error](err); !ok || refusal.Status != status || !strings.Contains(refusal.Message, why) {
		t.Errorf("got %#v, want status %d and a reason with %q", err, status, why)
	}
}

// harmSegment alters one full segment, if its header says so, as it is received.
func harmSegment(mesh *lab.Mesh, index uint8, harm func([]byte) []byte) *radio.Hook {
	return mesh.Radio.Add(radio.Rule{Limit: 1, Alter: radio.AlterUDP(harm), Match: func(heard radio.Frame) bool {
		_, payload := heard.UDP()
		var f sublayer.Frame
		return f.Parse(payload) == nil && f.Kind == sublayer.KindData && f.Segment.Index == index
	}})
}

func TestFramesHarmedOnTheAirAreDroppedAndCounted(t *testing.T) {
	t.Parallel()
	mesh := labtest.Start(t, lab.Config{Topology: labtest.Topology(t, "line:2", 0.1)})
	f := publish(t, mesh.Routers[0], "file", 3*chunk)
	cut := harmSegment(mesh, 3, func(b []byte) []byte { return b[:len(b)/2] })
	flipped := harmSegment(mesh, 7, func(b []byte) []byte { b[len(b)/2] ^= 1; return b })
	fetch(t, mesh.Routers[1], f)
	s := statusOf(t, mesh.Routers[1])
	if cut.Hits() == 0 || flipped.Hits() == 0 || s.Frames.Malformed == 0 || s.Transfers.ChunksCorrupt == 0 {
		t.Errorf("counted %d malformed frames and %d corrupt chunks, want some of each", s.Frames.Malformed, s.Transfers.ChunksCorrupt)
	}
}

func TestARouterWithAnotherKeyGetsNoAnswer(t *testing.T) {
	t.Parallel()
	otherKey := filepath.Join(t.TempDir(), "other.key")
	labtest.Must(t, os.WriteFile(otherKey, []byte(sublayer.NewKey().Text()), 0o600))
	mesh := labtest.New(t, lab.Config{Topology: labtest.Topology(t, "line:2", 0), RouterFlags: map[int][]string{1: {"--mesh-key-file", otherKey}}})
	answers := mesh.Radio.Add(radio.Rule{Match: func(f radio.Frame) bool { port, _ := f.UDP(); return port == sublayer.Port && f.To != radio.Group }})
	labtest.Must(t, mesh.Start(t.Context()))
	awaitStatus(t, mesh.Routers[0], "wrong keys are counted", func(s api.Status) bool { return s.Frames.WrongKey >= 3 })
	if s := statusOf(t, mesh.Routers[0]); s.Mesh.Routers != 1 || s.Frames.Received != 0 || answers.Hits() != 0 {
		t.Errorf("the stranger got %d answers from a router that says %+v", answers.Hits(), s)
	}
}

func TestRefusalsSayWhy(t *testing.T) {
	t.Parallel()
	mesh := labtest.Start(t, lab.Config{Topology: labtest.Topology(t, "line:3", 0.1), Flags: []string{"--pin-quota", "1MiB"}})
	publisher, far := clientOf(t, mesh.Routers[0]), clientOf(t, mesh.Routers[2])
	f := publish(t, mesh.Routers[0], "file", 10*chunk)
	wantRefusal(t, far.Call(t.Context(), http.MethodGet, "/files/other", nil), http.StatusNotFound, `has the name "other"`)

	before := statusOf(t, mesh.Routers[0]).Cache
	for _, size := range []int64{10 * chunk, -1} {
		_, err := publisher.Publish(t.Context(), "file", bytes.NewReader(make([]byte, 10*chunk)), size)
		wantRefusal(t, err, http.StatusInsufficientStorage, "quota")
	}
	if after := statusOf(t, mesh.Routers[0]).Cache; after != before {
		t.Errorf("a refused upload changed the store from %+v to %+v", before, after)
	}
	fetch(t, mesh.Routers[0], f)

	mesh.Routers[0].Kill()
	wantRefusal(t, far.Call(t.Context(), http.MethodGet, "/files/file", nil), http.StatusServiceUnavailable, "no router that holds it can be reached")
}
