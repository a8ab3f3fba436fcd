package e2e_test

import (
	"bytes"
	"io"
	"testing"

	"github.com/vishvananda/netlink"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

func TestAFileCrosses22Hops(t *testing.T) {
	mesh := labtest.Start(t, lab.Config{Topology: labtest.Topology(t, "line:23", 0.1)})
	fetch(t, mesh.Routers[22], publish(t, mesh.Routers[0], "file", 16*chunk))
}

func TestAFileCrossesLinksThatLose30Percent(t *testing.T) {
	for _, forwarding := range []string{"broadcast", "unicast"} {
		t.Run(forwarding, func(t *testing.T) {
			t.Parallel()
			mesh := labtest.Start(t, lab.Config{Topology: labtest.Topology(t, "line:5", 0.3), Flags: []string{"--forwarding", forwarding}})
			fetch(t, mesh.Routers[4], publish(t, mesh.Routers[0], "file", 8*chunk+1))
			if n := statusOf(t, mesh.Routers[2]).Frames.SentGroup; (n > 0) != (forwarding == "broadcast") {
				t.Errorf("a relay sent %d group frames", n)
			}
		})
	}
}

func TestADownloadOutlivesItsRelay(t *testing.T) {
	t.Parallel()
	diamond := labtest.Edges(t, 0.1, [2]int{0, 1}, [2]int{0, 2}, [2]int{1, 3}, [2]int{2, 3})
	mesh := labtest.Start(t, lab.Config{Topology: diamond, Flags: []string{"--cache-size", "0"}})
	f := publish(t, mesh.Routers[0], "file", 64*chunk)
	resp, err := clientOf(t, mesh.Routers[3]).Open(t.Context(), "/files/file")
	labtest.Must(t, err)
	defer resp.Body.Close()
	var got bytes.Buffer
	_, err = io.CopyN(&got, resp.Body, 4*chunk)
	labtest.Must(t, err)

	relay, other := mesh.Routers[1], mesh.Routers[2]
	if statusOf(t, relay).Transfers.SegmentsRelayed == 0 {
		relay, other = other, relay
	}
	relay.Kill()
	if _, err := io.Copy(&got, resp.Body); err != nil || !bytes.Equal(got.Bytes(), f.data) {
		t.Fatalf("read %d bytes that are not the file: %v", got.Len(), err)
	}
	if statusOf(t, other).Transfers.SegmentsRelayed == 0 {
		t.Error("the download ended before its relay did")
	}
}

func TestARestartKeepsTheCache(t *testing.T) {
	t.Parallel()
	mesh := labtest.Start(t, lab.Config{Topology: labtest.Topology(t, "line:3", 0.1)})
	r := mesh.Routers
	f := publish(t, r[0], "file", 5*chunk)
	fetch(t, r[1], f)
	before := awaitWhole(t, r[1], f)
	r[0].Kill()
	labtest.Must(t, r[2].Stop())
	labtest.Must(t, r[1].Restart(t.Context()))
	if after := copyOn(t, r[1], f); !after.Complete || after.Class != before.Class || after.Via != before.Via {
		t.Errorf("the copy was %+v, and is %+v", before, after)
	}
	fetch(t, r[1], f)

	// Every keeper has forgotten the name and its holders, and is told again.
	labtest.Must(t, r[2].Start(t.Context()))
	labtest.AwaitMaps(t, mesh)
	fetch(t, r[2], f)

	// An upload that was acknowledged needs no clean stop.
	labtest.Must(t, r[0].Start(t.Context()))
	awaitCopy(t, r[0], f, "original", "published")
}

func TestAnInterfaceMayGoAndCome(t *testing.T) {
	t.Parallel()
	mesh := labtest.Start(t, lab.Config{Topology: labtest.Topology(t, "line:2", 0.1)})
	r := mesh.Routers
	f := publish(t, r[0], "file", chunk)
	setLink := func(set func(netlink.Link) error, routers int) {
		labtest.Must(t, r[1].Do(func() error { return set(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: lab.MeshInterface}}) }))
		awaitStatus(t, r[1], "the map follows the interface", func(s api.Status) bool { return s.Mesh.Routers == routers })
	}
	setLink(netlink.LinkSetDown, 1)
	setLink(netlink.LinkSetUp, 2)
	fetch(t, r[1], f)
}
