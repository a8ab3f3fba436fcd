package sniff

import (
	"fmt"
	"net"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"github.com/gopacket/gopacket/layers"
	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"
)

const (
	// batchBytes is the memory for one read, shared among its frames.
	batchBytes = 72 << 10
	// The longest frames: a full packet with room for tags and batman-adv, and
	// the longest A-MSDU (11,454 bytes) behind a radiotap header.
	ethernetSlot = 2 << 10
	radiotapSlot = 12 << 10
)

// mmsghdr is the kernel's struct of that name.
type mmsghdr struct {
	unix.Msghdr
	size uint32
}

// live captures from a packet socket, a batch of frames at a time.
type live struct {
	name    string
	link    layers.LinkType
	conn    *socket.Conn
	raw     syscall.RawConn
	dropped atomic.Uint64

	slots   [][]byte
	headers []mmsghdr
	attempt func(fd uintptr) (done bool) // bound once, since that allocates

	// The latest batch.
	time        time.Time
	errno       syscall.Errno
	next, count int
}

func newLive(conn *socket.Conn, iface *net.Interface, link layers.LinkType) (*live, error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	size := radiotapSlot
	if link == layers.LinkTypeEthernet {
		size = min(max(ethernetSlot, iface.MTU+ethernetSize+2*tagSize), batchBytes)
	}
	l := &live{name: iface.Name, link: link, conn: conn, raw: raw}
	l.attempt = l.receive
	for range batchBytes / size {
		slot := make([]byte, size)
		vector := &unix.Iovec{Base: &slot[0]}
		vector.SetLen(size)
		l.slots = append(l.slots, slot)
		l.headers = append(l.headers, mmsghdr{Msghdr: unix.Msghdr{Iov: vector, Iovlen: 1}})
	}
	return l, nil
}

func (l *live) read() (frame, error) {
	for l.next == l.count {
		err := l.raw.Read(l.attempt)
		if err == nil && l.errno != 0 && l.errno != unix.EINTR {
			err = l.errno
		}
		if err != nil {
			return frame{}, fmt.Errorf("capture on %s: %w", l.name, err)
		}
	}
	slot, size := l.slots[l.next], int(l.headers[l.next].size)
	l.next++
	return frame{time: l.time, link: l.link, data: slot[:min(size, len(slot))], size: size}, nil
}

// receive reads what is waiting. MSG_TRUNC asks for each frame's true size.
func (l *live) receive(fd uintptr) (done bool) {
	var n uintptr
	n, _, l.errno = unix.Syscall6(unix.SYS_RECVMMSG, fd,
		uintptr(unsafe.Pointer(&l.headers[0])), uintptr(len(l.headers)), unix.MSG_TRUNC, 0, 0)
	if l.errno == 0 {
		l.time, l.next, l.count = time.Now(), 0, int(n)
	}
	return l.errno != unix.EAGAIN
}

// overruns keeps a total, since the kernel resets its count at each reading.
func (l *live) overruns() uint64 {
	if stats, err := l.conn.GetsockoptTpacketStats(unix.SOL_PACKET, unix.PACKET_STATISTICS); err == nil {
		l.dropped.Add(uint64(stats.Drops))
	}
	return l.dropped.Load()
}

func (l *live) close() error {
	l.overruns() // while the kernel can still be asked
	return l.conn.Close()
}
