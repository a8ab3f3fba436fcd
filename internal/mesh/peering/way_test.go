package peering

import (
	"errors"
	"maps"
	"net/netip"
	"testing"

	"github.com/vishvananda/netlink"

	"github.com/earshot-mesh/earshot/internal/test/maptest"
	"github.com/earshot-mesh/earshot/routing"
)

func TestNothingLeavesTheMesh(t *testing.T) {
	for _, c := range []struct {
		role   role
		prefix string
		want   error
	}{
		{roleMesh, "10.0.0.7/32", nil},
		{roleMesh, "10.0.0.0/8", nil},
		{roleMesh, "fc00::/7", nil},
		{roleOther, "192.168.7.0/24", nil},
		{roleUplink, "192.168.1.7/32", errUplink},
		{roleMesh, "0.0.0.0/0", errDefault},
		{roleBatman, "::/0", errDefault},
		{roleMesh, "128.0.0.0/1", errDefault},
		{roleMesh, "2000::/3", errDefault},
	} {
		if got := (way{role: c.role, prefix: netip.MustParsePrefix(c.prefix)}).safe(); !errors.Is(got, c.want) {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestOnlyAnIslandsEdgeLearns(t *testing.T) {
	earshot, other := netip.MustParseAddr("fe80::2"), netip.MustParseAddr("fe80::9")
	var n routing.Neighbour
	n.Router, n.Addr = 2, netip.AddrPortFrom(earshot, 1)
	notLearning := routing.NewMap(1, maptest.Grid(2, 1, 0))
	for _, c := range []struct {
		why  string
		m    *routing.Map
		way  way
		want bool
	}{
		{"the next hop does not run Earshot", line(2), way{role: roleMesh, nextHop: other}, true},
		{"it does", line(2), way{role: roleMesh, nextHop: earshot}, false},
		{"it does, but will not probe", notLearning, way{role: roleMesh, nextHop: earshot}, true},
		{"the route is not the mesh's", line(2), way{role: roleOther, nextHop: other}, false},
		{"bat0 knows the next hop", line(2), way{role: roleBatman, nextHop: other}, true},
		{"bat0 would flood to find it", line(2), way{role: roleBatman, nextHop: earshot}, false},
	} {
		if got := c.way.worthLearning(c.m, []routing.Neighbour{n}, map[netip.Addr]bool{other: true}); got != c.want {
			t.Errorf("%s: got %v", c.why, got)
		}
	}
}

func TestRolesFollowStackedDevices(t *testing.T) {
	device := func(index int, kind string, parent, master int) netlink.Link {
		return &netlink.GenericLink{LinkType: kind, LinkAttrs: netlink.LinkAttrs{Index: index, ParentIndex: parent, MasterIndex: master}}
	}
	got := meshRoles([]netlink.Link{
		device(1, "bridge", 0, 0), // br-lan
		device(2, "device", 0, 1), // a LAN port
		device(3, "batadv", 0, 1),
		device(4, "vlan", 6, 3), // batman-adv's, as in LibreMesh
		device(5, "vlan", 6, 0), // babeld's
		device(6, "device", 0, 0),
		device(7, "device", 0, 0), // the uplink
	}, []int{6})
	if want := map[int]role{1: roleBatman, 3: roleBatman, 4: roleMesh, 5: roleMesh, 6: roleMesh}; !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAnIPv4NextHopIsKnownByItsLinkLocalAddress(t *testing.T) {
	a, b := mac{2, 0, 0, 0, 0, 1}, mac{2, 0, 0, 0, 0, 2}
	table := neighbourTable{
		macs:       map[netip.Addr]mac{ips(1)[0]: a, ips(2)[0]: b},
		linkLocals: map[mac]netip.Addr{a: netip.MustParseAddr("fe80::abc")},
	}
	for i, want := range []string{"fe80::abc", "fe80::ff:fe00:2", "10.0.0.3"} {
		if got := table.linkLocal(ips(i + 1)[0]); got.String() != want {
			t.Errorf("got %v, want %s", got, want)
		}
	}
}
