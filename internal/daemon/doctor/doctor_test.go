package doctor

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/board"
	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sniff"
	"github.com/earshot-mesh/earshot/sublayer"
)

func healthy() Facts {
	now := time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)
	return Facts{Now: now, ConfigFile: "earshot", Peers: []api.Peer{{Links: []api.Link{{Delivery: 0.9}}}}, Status: api.Status{
		Router: api.Router{Time: now, Forwarding: "auto"},
		Setup:  api.Setup{HasKey: true, MeshInterfaces: []string{"auto"}},
		Mesh:   api.Mesh{Routers: 3, Neighbours: 2},
		Cache:  meshcache.Usage{Size: 1 << 30},
		Frames: sublayer.Stats{Received: 100},
		Board: board.Info{
			Storage: board.Storage{Medium: board.Stick, Free: 2 << 30},
			Radios:  []board.Radio{{Interface: "mesh0", MulticastRate: 12}, {Interface: "unused", MeshForwarding: true}},
		},
		Interfaces: []api.Interface{
			{Name: "mesh0", Role: api.RoleMesh, InUse: true, Radio: "mesh0", MulticastRate: 12},
			{Name: "earshot0", Role: api.RoleMonitor, InUse: true, Capture: &sniff.Stats{Frames: 100, Datagrams: 90}},
		},
	}}
}

func TestAHealthyRouterPassesEveryCheck(t *testing.T) {
	findings := Examine(healthy())
	if len(findings) != len(checks) || slices.ContainsFunc(findings, func(f Finding) bool { return f.Verdict != OK }) {
		t.Errorf("got %+v", findings)
	}
}

func TestEachFaultIsFoundWithItsMend(t *testing.T) {
	lonely := func(f *Facts, air Air) { f.Status.Mesh, f.Air = api.Mesh{Routers: 1}, &air }
	flooded := func(f *Facts) { f.Status.Board.Radios[0].MeshForwarding, f.Status.Interfaces[0].Flooded = true, true }
	for _, c := range []struct {
		want, advice string
		spoil        func(*Facts)
	}{
		{"fail daemon", "service earshot start", func(f *Facts) { f.Silent = errors.New("refused") }},
		{"fail config, fail config", "reload", func(f *Facts) { f.ConfigFaults = errors.New("one\ntwo") }},
		{"fail config", "log", func(f *Facts) { f.Status.Setup.Stale = true }},
		{"fail key", "earshot keygen", func(f *Facts) { f.Status.Setup.HasKey, f.Status.Interfaces = false, nil }},
		{"warn key", "same key", func(f *Facts) { f.Status.Frames.WrongKey = 1 }},
		{"fail key, fail neighbours", "same key", func(f *Facts) { lonely(f, Air{3, 3}); f.Status.Frames = sublayer.Stats{WrongKey: 9} }},
		{"fail storage", "mount", func(f *Facts) { f.Status.Setup.NoCache = "no stick" }},
		{"fail storage", "fsck", func(f *Facts) { f.Status.Board.Storage.ReadOnly = true }},
		{"fail storage", "free some room", func(f *Facts) { f.Status.Board.Storage.Free = 4096 }},
		{"warn storage", "lower cache-size", func(f *Facts) { f.Status.Cache.Size = 3 << 30 }},
		{"warn storage", "stick", func(f *Facts) { f.Status.Cache.Size = 0 }},
		{"warn storage", "stick", func(f *Facts) { f.Status.Board.Storage.Medium = board.Flash }},
		{"warn storage", "stick", func(f *Facts) { f.Status.Board.Storage.Medium = board.RAM }},
		{"warn storage", "replace", func(f *Facts) { f.Status.Cache.Damaged = 1 }},
		{"warn clock", "NTP", func(f *Facts) { f.Status.Router.Time, f.Now = time.Unix(0, 0), time.Unix(0, 0) }},
		{"warn clock", "NTP", func(f *Facts) { f.Now = f.Now.Add(time.Hour) }},
		{"warn clock", "NTP", func(f *Facts) { f.ClockAdrift = true }},
		{"fail interfaces", "ip link", func(f *Facts) { f.Status.Interfaces[0].InUse = false }},
		{"warn interfaces", "MTU", func(f *Facts) { f.Status.Interfaces[0].Trouble = "small" }},
		{"fail firewall, fail neighbours", "dest_port '8747'", func(f *Facts) { lonely(f, Air{Heard: 3}) }},
		{"fail neighbours", "next door", func(f *Facts) { lonely(f, Air{3, 3}) }},
		{"fail neighbours", "same release", func(f *Facts) { lonely(f, Air{3, 3}); f.Status.Frames.OtherVersion = 3 }},
		{"warn neighbours", "channel", func(f *Facts) { lonely(f, Air{}) }},
		{"warn neighbours", "on them", func(f *Facts) { lonely(f, Air{}); f.Status.Board.Radios[0].Stations = make([]board.Station, 2) }},
		{"warn neighbours", "antennas", func(f *Facts) { f.Peers[0].Links[0].Delivery = 0.2 }},
		{"warn mesh_fwding", "mesh_fwding '0'", flooded},
		{"warn multicast", "mcast_rate", func(f *Facts) { f.Status.Interfaces[0].MulticastRate = 1 }},
		{"warn mesh_fwding, warn overhearing", "", func(f *Facts) { flooded(f); f.Status.Interfaces = f.Status.Interfaces[:1] }},
		{"fail overhearing", "CAP_NET_RAW", func(f *Facts) { f.Status.Interfaces[1].Capture = nil }},
		{"warn overhearing", "encrypted", func(f *Facts) { f.Status.Interfaces[1].Capture = new(sniff.Stats) }},
		{"warn overhearing", "CPU", func(f *Facts) { f.Status.Interfaces[1].Capture.Overrun = 50 }},
		{"warn overhearing", "earshot sniff", func(f *Facts) { f.Status.Interfaces[1].Capture.Malformed = 50 }},
	} {
		f := healthy()
		c.spoil(&f)
		faults := slices.DeleteFunc(Examine(f), func(f Finding) bool { return f.Verdict == OK || f.Verdict == Skip })
		var got []string
		for _, fault := range faults {
			got = append(got, string(fault.Verdict)+" "+fault.Check)
		}
		if strings.Join(got, ", ") != c.want || !strings.Contains(faults[0].Advice, c.advice) || faults[len(faults)-1].Advice == "" {
			t.Errorf("want %s, with the advice %q; got %+v", c.want, c.advice, faults)
		}
	}
}
