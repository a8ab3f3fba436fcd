package e2e_test

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
	"github.com/earshot-mesh/earshot/sublayer"
)

func TestAReaderGoesPastAFaultyHolderNextDoor(t *testing.T) {
	t.Parallel()
	for fault, harm := range map[string]func(*testing.T, *lab.Mesh){
		"sends corrupt chunks": func(_ *testing.T, mesh *lab.Mesh) {
			flip := radio.AlterUDP(func(b []byte) []byte { b[len(b)*3/4]++; return b })
			mesh.Radio.Add(radio.Rule{Alter: flip, Match: func(heard radio.Frame) bool {
				_, payload := heard.UDP()
				var f sublayer.Frame
				return heard.From == 0 && f.Parse(payload) == nil && f.Kind == sublayer.KindData && f.Segment.Index == 1
			}})
		},
		"has lost its files": func(t *testing.T, mesh *lab.Mesh) {
			labtest.Must(t, os.RemoveAll(filepath.Join(mesh.Routers[0].DataDir, "files")))
		},
	} {
		t.Run(fault, func(t *testing.T) {
			t.Parallel()
			noCache := []string{"--cache-size", "0"}
			mesh := labtest.Start(t, lab.Config{Topology: labtest.Topology(t, "line:4", 0.1), RouterFlags: map[int][]string{1: noCache, 2: noCache}})
			faulty, reader := mesh.Routers[0], mesh.Routers[1]
			f := publish(t, mesh.Routers[3], "file", 4*chunk)
			_, err := clientOf(t, faulty).Publish(t.Context(), "the same file", bytes.NewReader(f.data), f.Size)
			labtest.Must(t, err)
			awaitPlacement(t, reader, f, "both count as holders", func(p api.Placement) bool { return p.Copies == 2 })

			harm(t, mesh)
			fetch(t, reader, f)
		})
	}
}
