package bench

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/earshot-mesh/earshot/internal/lab"
)

const (
	squidPort = 3128
	icpPort   = 3130
)

// squidTuning is what makes Squid a strong peer. The budget fills each %d.
const squidTuning = `
collapsed_forwarding on
cache_mem %[1]d KB
maximum_object_size %[1]d KB
maximum_object_size_in_memory %[1]d KB
memory_replacement_policy heap LFUDA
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
func squidConfig(system string, w *Workload, router int, addr func(router int) netip.Addr) string {
	var b strings.Builder
	// Squids of one name would take each other for a forwarding loop.
	fmt.Fprintf(&b, "visible_hostname r%d\nhttp_port 0.0.0.0:%d\n", router, squidPort)
	fmt.Fprintf(&b, squidTuning, w.cacheSize/kib)
	b.WriteString(squidHousekeeping)

	const noGossip = "no-digest no-netdb-exchange"
	parent := w.topology.NextHop(router, lab.Gateway)
	if router != lab.Gateway {
		fmt.Fprintf(&b, "cache_peer %v parent %d 0 default no-query %s\n", addr(parent), squidPort, noGossip)
		b.WriteString("never_direct allow all\n")
	}
	if system == SquidSiblings {
		fmt.Fprintf(&b, "icp_port %d\nudp_incoming_address 0.0.0.0\n", icpPort)
		for _, n := range w.topology.Neighbours(router) {
			if n != parent {
				fmt.Fprintf(&b, "cache_peer %v sibling %d %d %s\n", addr(n), squidPort, icpPort, noGossip)
			}
		}
	}
	return b.String()
}
