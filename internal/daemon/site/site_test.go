package site

import (
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/board"
)

// devices reads "NAME KIND [on PARENT] [in MASTER]; ...". The kinds mesh,
// forwarding and ap are radios.
func devices(text string) (up []board.Device) {
	lines := strings.Split(text, ";")
	index := func(name string) int {
		return 1 + slices.IndexFunc(lines, func(line string) bool { return strings.Fields(line)[0] == name })
	}
	for i, line := range lines {
		f := strings.Fields(line)
		d := board.Device{Interface: net.Interface{Index: i + 1, Name: f[0]}, Kind: f[1]}
		if mode, ok := map[string]string{"mesh": "mesh point", "forwarding": "mesh point", "ap": "access point"}[f[1]]; ok {
			d.Kind, d.Radio = "device", &board.Radio{Interface: f[0], Mode: mode, MeshForwarding: f[1] == "forwarding"}
		}
		if at := slices.Index(f, "on"); at > 0 {
			d.Parent = index(f[at+1])
		}
		if at := slices.Index(f, "in"); at > 0 {
			d.Master = index(f[at+1])
		}
		up = append(up, d)
	}
	return up
}

func TestMeshInterfaces(t *testing.T) {
	const (
		babel = "eth0 device; ap0 ap; mesh0 mesh; mesh1 forwarding; mesh0.17 vlan on mesh0; tap0 tuntap"
		stock = "br-lan bridge; lan1 device in br-lan; ap0 ap in br-lan; mesh0 forwarding in br-lan"
		gluon = "br-client bridge; ap0 ap in br-client; bat0 batadv in br-client; mesh0 mesh in bat0; eth1 device in bat0; vpn tuntap in bat0"
		lime  = "br-lan bridge; bat0 batadv in br-lan; bat0.5 vlan on bat0; mesh0 mesh; mesh0_29 vlan on mesh0 in bat0"
	)
	// A flooded interface has a "!", a missing one a "?", and its radio is after "@".
	for _, c := range []struct{ up, names, want string }{
		{babel, "auto", "mesh0@mesh0 mesh1@mesh1!"},
		{babel, "mesh0 auto tap0 mesh9", "mesh0@mesh0 mesh1@mesh1! tap0 mesh9?"},
		{babel, "mesh0.17", "mesh0.17@mesh0"},
		{"eth0 device; ap0 ap", "auto", "auto?"},
		{stock, "auto", "br-lan@mesh0!"},
		{stock, "mesh0 br-lan", "br-lan@mesh0!"},
		{"br0 bridge; mesh0 mesh in br0", "auto", "br0@mesh0"},
		{"br0 bridge; mesh0 mesh in br0; ap0 ap in br0", "auto", "br0@mesh0!"},
		{gluon, "auto", "mesh0@mesh0 eth1"},
		{gluon, "bat0", "mesh0@mesh0 eth1 vpn"},
		{gluon, "br-client", "mesh0@mesh0 eth1 vpn"},
		{lime, "auto", "mesh0@mesh0"},
		{lime, "bat0.5 br-lan", "mesh0@mesh0"},
		{"bat0 batadv", "bat0", "bat0?"},
	} {
		chosen, missing := MeshInterfaces(devices(c.up), strings.Fields(c.names))
		var got []string
		for _, m := range chosen {
			for _, r := range m.Radios {
				m.Name += "@" + r.Interface
			}
			if m.Flooded {
				m.Name += "!"
			}
			got = append(got, m.Name)
		}
		for _, name := range missing {
			got = append(got, name+"?")
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s among %s: got %q, want %s", c.names, c.up, got, c.want)
		}
	}
}

const mib, gib = 1 << 20, 1 << 30

func TestPickStick(t *testing.T) {
	sticks := []board.Storage{
		{MountPoint: "/mnt/boot", Total: 16 * mib},
		{MountPoint: "/mnt/locked", Total: 64 * gib, ReadOnly: true},
		{MountPoint: "/mnt/small", Total: gib},
		{MountPoint: "/mnt/large", Total: 8 * gib},
	}
	for _, c := range []struct {
		mounted                 int
		current, existing, want string
	}{
		{2, "", "", ""},
		{4, "", "/mnt/locked/earshot", "/mnt/locked/earshot"},
		{4, "", "", "/mnt/large/earshot"},
		{4, "/mnt/gone/earshot", "/mnt/small/earshot", "/mnt/small/earshot"},
		{4, "/mnt/small/earshot", "/mnt/large/earshot", "/mnt/small/earshot"},
	} {
		if got := PickStick(sticks[:c.mounted], c.current, func(dir string) bool { return dir == c.existing }); got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestSize(t *testing.T) {
	auto := Sizes{AutoSize, AutoSize}
	for _, c := range []struct {
		medium      board.Medium
		free, held  int64
		asked, want Sizes
	}{
		{board.Flash, 8 * mib, 0, auto, Sizes{}},
		{board.Flash, 8 * gib, 0, Sizes{mib, AutoSize}, Sizes{mib, 0}},
		{board.RAM, 64 * mib, 0, auto, Sizes{8 * mib, 16 * mib}},
		{board.RAM, 64 * mib, 0, Sizes{gib, 5}, Sizes{gib, 5}},
		{board.Stick, 10 * gib, 0, auto, Sizes{6 * gib, 2 * gib}},
		{board.Stick, 4 * gib, 6 * gib, auto, Sizes{6 * gib, 2 * gib}},
		{board.Disk, 500 * gib, 0, auto, Sizes{gib, 4 * gib}},
		{board.Disk, 2 * gib, 0, auto, Sizes{gib / 2, gib}},
	} {
		if got := Size(c.asked, board.Storage{Medium: c.medium, Free: c.free}, c.held); got != c.want {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

func TestAFullStickStillGetsBudgets(t *testing.T) {
	if got := Size(Sizes{AutoSize, AutoSize}, board.Storage{Medium: board.Stick, Total: 40 * gib}, 0); got != (Sizes{6 * gib, 2 * gib}) {
		t.Errorf("got %+v", got)
	}
}

func TestShares(t *testing.T) {
	for s, want := range map[board.Storage]int64{
		{Medium: board.Flash, Total: gib}: 0, {Medium: board.RAM, Total: gib}: 0,
		{Medium: board.Stick, Total: 200 * mib}: 20 * mib, {Medium: board.Disk, Total: 64 * gib}: 256 * mib,
	} {
		if auto, given := Shares(AutoSize, s), Shares(5, s); auto != want || given != 5 {
			t.Errorf("%+v: got %d and %d, want %d and 5", s, auto, given, want)
		}
	}
}
