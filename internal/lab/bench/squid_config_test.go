package bench

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
)

// In town, the routers with storage are the grid's first column: 0, 5, 10 and so on.
func TestSquidsPeers(t *testing.T) {
	addr := func(router int) netip.Addr { return netip.AddrFrom4([4]byte{10, 0, 0, byte(router)}) }
	for _, c := range []struct {
		workload string
		tuned    bool
		router   int
		cache    string
		peers    []string
	}{
		{Village, false, 6, "4096", []string{"10.0.0.1 parent", "10.0.0.5 sibling", "10.0.0.7 sibling", "10.0.0.11 sibling"}},
		{Village, true, 6, "4096", []string{"10.0.0.1 parent", "10.0.0.5 sibling", "10.0.0.7 sibling", "10.0.0.11 sibling"}},
		{Town, false, 6, "0", []string{"10.0.0.1 parent", "10.0.0.5 sibling"}},
		{Town, true, 6, "0", []string{"10.0.0.5 parent"}},
		{Town, true, 24, "0", []string{"10.0.0.23 parent"}},
		{Town, true, 5, "20480", []string{"10.0.0.0 parent", "10.0.0.10 sibling"}},
		{Town, true, 0, "20480", []string{"10.0.0.5 sibling"}},
	} {
		conf := squidConfig(SquidSettings{Tuned: c.tuned}, SquidSiblings, onGrid(t, c.workload, Conditions{}), c.router, addr)
		var peers []string
		for line := range strings.Lines(conf) {
			if strings.HasPrefix(line, "cache_peer ") {
				peers = append(peers, strings.Join(strings.Fields(line)[1:3], " "))
			}
		}
		if !slices.Equal(peers, c.peers) || !strings.Contains(conf, "cache_mem "+c.cache+" KB") {
			t.Errorf("%+v: got\n%s", c, conf)
		}
	}
}
