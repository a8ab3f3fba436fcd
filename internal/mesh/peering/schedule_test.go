package peering

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/maptest"
	"github.com/earshot-mesh/earshot/routing"
)

func ips(last ...int) (addrs []netip.Addr) {
	for _, n := range last {
		addrs = append(addrs, netip.AddrFrom4([4]byte{10, 0, byte(n >> 8), byte(n)}))
	}
	return addrs
}

// line has the routers 1 to n, at 10.0.0.1 and so on. It is the map of the first.
func line(n int) *routing.Map {
	adverts := maptest.Grid(n, 1, 0)
	for i := range adverts {
		adverts[i].Addresses = ips(i + 1)
	}
	return routing.NewMap(1, adverts)
}

func TestTargets(t *testing.T) {
	for _, c := range []struct {
		why                       string
		configured, hosts, linked []netip.Addr
		learn                     bool
		want                      []netip.Addr
	}{
		{"far routers on the map", nil, nil, nil, true, ips(4, 5)},
		{"near ones are not worth it", nil, ips(1, 2, 3, 9, 5), nil, true, ips(9, 5, 4)},
		{"unless they are named", ips(3), ips(3), nil, true, ips(3, 4, 5)},
		{"what has answered is left alone", ips(8, 9), ips(4), ips(4, 8), true, ips(9, 5)},
		{"without learning", ips(8), ips(9), nil, false, ips(8)},
	} {
		var got []netip.Addr
		for _, target := range targets(line(5), c.configured, c.hosts, c.learn, c.linked) {
			got = append(got, target.addr)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", c.why, got, c.want)
		}
	}
}

func TestTargetsAreLimitedButKeepThoseThatWereNamed(t *testing.T) {
	var hosts []netip.Addr
	for n := range 2 * maxTargets {
		hosts = append(hosts, ips(100+n)...)
	}
	if got := targets(line(1), ips(50), hosts, true, nil); len(got) != maxTargets || got[0].addr != ips(50)[0] {
		t.Errorf("%d targets, first %v", len(got), got[0])
	}
}

// probeTimes runs a schedule that is set again each second, and returns the
// seconds at which it gave a turn.
func probeTimes(seconds int, at func(second int) target) (times []int) {
	var s schedule
	for second := range seconds {
		now := time.Unix(int64(second), 0)
		s.set([]target{at(second)}, now)
		if _, due := s.next(now); due {
			times = append(times, second)
		}
	}
	return times
}

func TestSilentAddressesAreProbedLessAndLess(t *testing.T) {
	addr := ips(9)[0]
	for _, c := range []struct {
		seconds int
		at      func(int) target
		want    string
	}{
		{7200, func(int) target { return target{addr: addr} }, "[0 2 6 14 30 62 126 254 510 1022 2046 3846 5646]"},
		{130, func(int) target { return target{addr: addr, configured: true} }, "[0 2 6 14 30 60 90 120]"},
		// Its router leaves the map after 500 s.
		{510, func(s int) target { return target{addr: addr, onMap: s < 500} }, "[0 60 180 420 500 502 506]"},
	} {
		if got := fmt.Sprint(probeTimes(c.seconds, c.at)); got != c.want {
			t.Errorf("%+v was probed at %s, want %s", c.at(0), got, c.want)
		}
	}
}

func TestANamedPeerDoesNotQueue(t *testing.T) {
	var s schedule
	start := time.Unix(0, 0)
	s.set(targets(line(1), ips(50), ips(60, 61, 62), true, nil), start)
	var got []netip.Addr
	for second := range 5 {
		target, _ := s.next(start.Add(time.Duration(second) * time.Second))
		got = append(got, target.addr)
	}
	if want := ips(50, 60, 50, 61, 62); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
