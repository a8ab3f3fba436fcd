package sublayer

import "net/netip"

// Group is the link-local multicast address of all routers.
func Group() netip.Addr { return group }

var group = netip.MustParseAddr("ff12::8747")

// An Addr is where a datagram comes from or goes to.
type Addr struct {
	netip.AddrPort
	// Interface is the index of the interface, if the address is link-local.
	Interface int
}

func groupAddr(index int) Addr { return Addr{netip.AddrPortFrom(group, Port), index} }

// A Datagram is a frame as it travels.
type Datagram struct {
	Addr Addr
	Data []byte
	// Relays counts the IP routers that forwarded a datagram that was read.
	Relays int
}

// A Conn is the network under a Layer. One goroutine reads, and one writes.
type Conn interface {
	// Read waits for datagrams, which are valid until the next call.
	Read() ([]Datagram, error)
	// Write sends datagrams, and returns how many of them the network refused.
	Write([]Datagram) (refused int)
	// Close makes Read and Write return.
	Close() error
}
