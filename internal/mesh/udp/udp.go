// Package udp is the socket under the sub-layer. A Conn reads and writes datagrams in
// batches, and tells how many routers relayed each one.
//
// It calls recvmmsg and sendmmsg itself. The standard library and x/net
// allocate an address for each datagram, and name interfaces through a cache
// that goes stale when one is made again.
package udp

import (
	"errors"
	"fmt"
	"net"
	"syscall"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	batchSize = 16
	// bufferSize is more than any frame, so that a longer datagram is seen as such.
	bufferSize = 1536
	// receiveBuffer holds the windows of a dozen neighbours at once.
	receiveBuffer = 1 << 20
	// background is DSCP CS1, which Wi-Fi queues behind ordinary traffic. All
	// frames carry it, since repair relies on a link keeping them in order.
	background = 0x20
	// hopLimit is the same on all routers, so that what is left of it tells how
	// far a datagram has come.
	hopLimit = 64
)

// A Conn is a sublayer.Conn on the sub-layer's UDP port.
type Conn struct {
	conn    *net.UDPConn
	raw     syscall.RawConn
	in, out *batch
	bufs    [batchSize][bufferSize]byte
	read    [batchSize]sublayer.Datagram
}

// Listen opens the port.
func Listen() (*Conn, error) {
	return listen(&net.UDPAddr{IP: net.IPv6unspecified, Port: sublayer.Port})
}

func listen(addr *net.UDPAddr) (*Conn, error) {
	conn, err := net.ListenUDP("udp", addr)
	if err != nil {
		return nil, fmt.Errorf("open the mesh socket: %w", err)
	}
	c := &Conn{conn: conn, in: newBatch(unix.SYS_RECVMMSG), out: newBatch(unix.SYS_SENDMMSG)}
	c.raw, err = conn.SyscallConn()
	if err == nil {
		err = c.control(configure)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("set up the mesh socket (is IPv6 enabled?): %w", err), conn.Close())
	}
	return c, nil
}

func configure(fd int) error {
	// Only the privileged may pass the system's limit, which OpenWrt sets low.
	err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, receiveBuffer)
	if err != nil {
		err = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, receiveBuffer)
	}
	for _, o := range [][3]int{
		{unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_LOOP, 0},
		{unix.IPPROTO_IPV6, unix.IPV6_TCLASS, background},
		{unix.IPPROTO_IPV6, unix.IPV6_UNICAST_HOPS, hopLimit},
		{unix.IPPROTO_IPV6, unix.IPV6_RECVHOPLIMIT, 1},
		// Routed links may be IPv4, on the same socket.
		{unix.IPPROTO_IP, unix.IP_TOS, background},
		{unix.IPPROTO_IP, unix.IP_TTL, hopLimit},
		{unix.IPPROTO_IP, unix.IP_RECVTTL, 1},
	} {
		err = errors.Join(err, unix.SetsockoptInt(fd, o[0], o[1], o[2]))
	}
	return err
}

// Join starts hearing group frames on an interface.
func (c *Conn) Join(index int) error { return c.membership(unix.IPV6_JOIN_GROUP, index) }

// Leave undoes Join. The kernel keeps a membership even of a deleted interface.
func (c *Conn) Leave(index int) error { return c.membership(unix.IPV6_LEAVE_GROUP, index) }

func (c *Conn) membership(option, index int) error {
	request := unix.IPv6Mreq{Multiaddr: sublayer.Group().As16(), Interface: uint32(index)}
	return c.control(func(fd int) error { return unix.SetsockoptIPv6Mreq(fd, unix.IPPROTO_IPV6, option, &request) })
}

func (c *Conn) control(do func(fd int) error) (err error) {
	closed := c.raw.Control(func(fd uintptr) { err = do(int(fd)) })
	return errors.Join(closed, err)
}

// Read implements sublayer.Conn.
func (c *Conn) Read() ([]sublayer.Datagram, error) {
	for i := range c.bufs {
		c.in.set(i, c.bufs[i][:])
		c.in.askHopLimit(i)
	}
	n, err := c.in.run(c.raw, batchSize)
	for i := range n {
		c.read[i] = sublayer.Datagram{Addr: c.in.addr(i), Data: c.bufs[i][:c.in.headers[i].size], Relays: c.in.relays(i)}
	}
	return c.read[:n], err
}

// Write implements sublayer.Conn.
func (c *Conn) Write(datagrams []sublayer.Datagram) (refused int) {
	for len(datagrams) > 0 {
		count := min(len(datagrams), batchSize)
		for i, d := range datagrams[:count] {
			c.out.set(i, d.Data)
			c.out.setAddr(i, d.Addr)
		}
		n, err := c.out.run(c.raw, count)
		if err != nil {
			// The error is the first datagram's. The rest may be for another interface.
			n = 1
			refused++
		}
		datagrams = datagrams[n:]
	}
	return refused
}

// Close implements sublayer.Conn.
func (c *Conn) Close() error { return c.conn.Close() }

// Traffic implements sublayer.Meter.
func (*Conn) Traffic(index int) (bytes uint64, err error) {
	link, err := netlink.LinkByIndex(index)
	if err != nil || link.Attrs().Statistics == nil {
		return 0, err
	}
	return link.Attrs().Statistics.RxBytes + link.Attrs().Statistics.TxBytes, nil
}
