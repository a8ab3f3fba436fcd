package origin

import (
	"net"
	"net/netip"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

func networks(texts ...string) (all []netip.Prefix) {
	for _, text := range texts {
		all = append(all, netip.MustParsePrefix(text))
	}
	return all
}

// The guard is asked about these addresses. Nothing is sent to them.
func TestGuard(t *testing.T) {
	g := Guard{Origins: networks("10.9.0.0/16"), Attached: func() []netip.Prefix { return networks("192.168.1.1/24", "203.0.113.9/24", "fe80::1/64") }}
	for to, want := range map[string]bool{
		"203.0.113.1:80": true, "[2001:db8::1]:443": true, "10.9.0.1:8080": true, "[::ffff:10.9.0.1]:80": true, "[64:ff9b::203.0.113.1]:80": true,
		"203.0.113.1:25": false, "10.9.0.1:22": false, "203.0.113.9:80": false,
		"127.0.0.1:80": false, "0.0.0.0:80": false, "10.8.0.1:80": false, "169.254.0.1:80": false, "100.64.0.1:80": false,
		"224.0.0.1:80": false, "255.255.255.255:80": false, "[::]:80": false, "[::1]:80": false, "[fe80::2%eth0]:80": false, "[fd00::1]:80": false,
		"[::ffff:127.0.0.1]:80": false, "[64:ff9b::10.0.0.1]:80": false, "[2002:c0a8:101::1]:80": false,
	} {
		if err := g.Check(netip.MustParseAddrPort(to)); (err == nil) != want {
			t.Errorf("to %s: %v", to, err)
		}
	}
	for client, want := range map[string]bool{
		"127.0.0.1": true, "::1": true, "192.168.1.7": true, "::ffff:192.168.1.7": true, "fe80::7%br-lan": true,
		"192.168.2.7": false, "203.0.113.7": false,
	} {
		if g.Serves(netip.MustParseAddr(client)) != want {
			t.Errorf("client %s: want %v", client, want)
		}
	}
	g.Clients = networks("203.0.113.0/24")
	if g.Serves(netip.MustParseAddr("192.168.1.7")) || !g.Serves(netip.MustParseAddr("203.0.113.7")) {
		t.Error("the listed clients do not replace the attached ones")
	}
}

func TestParseTarget(t *testing.T) {
	for text, want := range map[string]string{
		"HTTP://Example.ORG:80": "http://example.org/", "http://a?b#c": "http://a/?b", "https://a:80//%7e": "https://a:80//%7e",
		"http://[::1]:80/": "http://[::1]/", "http://a/b@c": "http://a/b@c",
		"http://u:p@a/": "", "http:///a": "", "a/b": "", "http://a:b/": "", "http://a/\r\n": "",
	} {
		if got, err := ParseTarget(text); (err != nil) != (want == "") || err == nil && got.String() != want {
			t.Errorf("%q: got %v, %v; want %q", text, got, err, want)
		}
	}
}

func TestIsUplink(t *testing.T) {
	const wan, radio = 2, 3
	_, subnet, _ := net.ParseCIDR("10.0.0.0/8")
	for name, c := range map[string]struct {
		route netlink.Route
		want  bool
	}{
		"wired":       {netlink.Route{Type: unix.RTN_UNICAST, LinkIndex: wan}, true},
		"multipath":   {netlink.Route{Type: unix.RTN_UNICAST, MultiPath: []*netlink.NexthopInfo{{LinkIndex: wan}}}, true},
		"by the mesh": {netlink.Route{Type: unix.RTN_UNICAST, LinkIndex: radio}, false},
		"from babeld": {netlink.Route{Type: unix.RTN_UNICAST, LinkIndex: wan, Protocol: unix.RTPROT_BABEL}, false},
		"no carrier":  {netlink.Route{Type: unix.RTN_UNICAST, LinkIndex: wan, Flags: unix.RTNH_F_LINKDOWN}, false},
		"unreachable": {netlink.Route{Type: unix.RTN_UNREACHABLE, LinkIndex: 1}, false},
		"no default":  {netlink.Route{Type: unix.RTN_UNICAST, LinkIndex: wan, Dst: subnet}, false},
	} {
		if isUplink(c.route, map[int]bool{radio: true}) != c.want {
			t.Errorf("%s: want %v", name, c.want)
		}
	}
}
