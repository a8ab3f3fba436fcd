package bench

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/earshot-mesh/earshot/internal/lab"
)

const (
	squidPort = 3128
	icpPort   = 3130
)

// SquidSettings are what a user chooses about every Squid.
type SquidSettings struct {
	// Tuned adds all that is known to make Squid stronger on a mesh.
	Tuned bool `json:"tuned"`
	// Lines end each squid.conf.
	Lines []string `json:"lines,omitempty"`
}

func (s SquidSettings) equal(other SquidSettings) bool {
	return s.Tuned == other.Tuned && slices.Equal(s.Lines, other.Lines)
}

func (s SquidSettings) describe() string {
	text := "plain"
	if s.Tuned {
		text = "tuned"
	}
	if len(s.Lines) > 0 {
		text += ", with " + strings.Join(s.Lines, "; ")
	}
	return text
}

// squidCache takes the cache's size and the largest file's, in KiB.
const squidCache = `
collapsed_forwarding on
cache_mem %[1]d KB
maximum_object_size %[2]d KB
maximum_object_size_in_memory %[2]d KB
memory_replacement_policy heap LFUDA
`

// squidTuning leaves icp_query_timeout unset, since that would fix the time-out and
// void the minimum.
const squidTuning = `
# A sibling's reply may have to wait for several aggregates. The default is 5 ms.
minimum_icp_query_timeout 100

# Each hop would add to these fields. The parents form a tree, so nothing can loop.
via off
forwarded_for delete
reply_header_access X-Cache deny all
reply_header_access X-Cache-Lookup deny all

# A link that is seldom used needs no new handshake.
server_idle_pconn_timeout 1 hour
client_idle_pconn_timeout 2 hours

# A relay goes on reading while its client waits for the air.
read_ahead_gap 256 KB
`

// squidHousekeeping spares it all work that the lab has no use for. Its table
// of descriptors would otherwise grow with the host's limit, and swell its memory.
const squidHousekeeping = `
http_access allow all
icp_access allow all
access_log none
cache_log /dev/null
pid_filename none
netdb_filename none
pinger_enable off
digest_generation off
dns_nameservers 127.0.0.1
max_filedescriptors 1024
shutdown_lifetime 0 seconds
`

// squidConfig returns the squid.conf of a router. addr gives any router's address.
func squidConfig(s SquidSettings, system string, w *Workload, router int, addr func(router int) netip.Addr) string {
	var b strings.Builder
	// Squids of one name would take each other for a forwarding loop.
	fmt.Fprintf(&b, "visible_hostname r%d\nhttp_port 0.0.0.0:%d\n", router, squidPort)
	cacheSize := 0
	if w.hasStorage(router) {
		cacheSize = w.cacheSize
	}
	// Even with no cache, requests can share a file that is on its way.
	fmt.Fprintf(&b, squidCache, cacheSize/kib, w.cacheSize/kib)
	b.WriteString(squidHousekeeping)

	parent := w.topology.NextHop(router, lab.Gateway)
	if s.Tuned {
		b.WriteString(squidTuning)
		parent = parentTowardsStorage(w, router)
	}
	const noGossip = "no-digest no-netdb-exchange"
	if router != lab.Gateway {
		fmt.Fprintf(&b, "cache_peer %v parent %d 0 default no-query %s\n", addr(parent), squidPort, noGossip)
		b.WriteString("never_direct allow all\n")
	}
	if system == SquidSiblings {
		fmt.Fprintf(&b, "icp_port %d\nudp_incoming_address 0.0.0.0\n", icpPort)
		for _, n := range w.topology.Neighbours(router) {
			if n == parent || !w.hasStorage(n) {
				continue
			}
			fmt.Fprintf(&b, "cache_peer %v sibling %d %d %s\n", addr(n), squidPort, icpPort, noGossip)
			if s.Tuned {
				// The sibling that asks for a file need not be asked whether it has it.
				fmt.Fprintf(&b, "acl from_r%[1]d src %[2]v\ncache_peer_access %[2]v deny from_r%[1]d\n", n, addr(n))
			}
		}
	}
	for _, line := range s.Lines {
		fmt.Fprintln(&b, line)
	}
	return b.String()
}

// parentTowardsStorage returns the next hop of that shortest way to the gateway which
// meets a cache soonest. Among equals it is the lowest, as in IP's routes.
func parentTowardsStorage(w *Workload, router int) int {
	topo := w.topology
	parent, soonest := topo.NextHop(router, lab.Gateway), topo.Len()
	for cache := range topo.Len() {
		hops := topo.Hops(router, cache)
		onAWay := hops+topo.Hops(cache, lab.Gateway) == topo.Hops(router, lab.Gateway)
		if cache != router && w.hasStorage(cache) && onAWay && hops < soonest {
			parent, soonest = topo.NextHop(router, cache), hops
		}
	}
	return parent
}
