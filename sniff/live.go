package sniff

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"runtime"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"github.com/gopacket/gopacket/layers"
	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"
)

const (
	// The kernel fills blocks of a ring, and hands one over when it is full or has
	// waited for gather. So a reader wakes once for many frames, and copies none. A
	// block holds the longest A-MSDU.
	blockSize, blocks = 32 << 10, 24
	gather            = 6 * time.Millisecond
)

// live captures from a packet socket's ring (TPACKET_V3).
type live struct {
	name    string
	link    layers.LinkType
	options *Options
	conn    *socket.Conn
	raw     syscall.RawConn
	dropped atomic.Uint64

	ring    []byte
	attempt func(fd uintptr) (done bool) // bound once, since that allocates
	failure error

	block        int  // the one being read
	held         bool // it has been handed over
	offset, left uint32
	time         time.Time
}

func newLive(conn *socket.Conn, iface *net.Interface, link layers.LinkType, o *Options) (*live, error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	l := &live{name: iface.Name, link: link, options: o, conn: conn, raw: raw}
	l.attempt = l.ready
	size := max(blockSize, os.Getpagesize())
	closed := raw.Control(func(fd uintptr) {
		request := unix.TpacketReq3{
			Block_size: uint32(size), Block_nr: blocks, Frame_size: uint32(size), Frame_nr: blocks,
			Retire_blk_tov: uint32(gather.Milliseconds()),
		}
		if err = unix.SetsockoptInt(int(fd), unix.SOL_PACKET, unix.PACKET_VERSION, unix.TPACKET_V3); err == nil {
			err = unix.SetsockoptTpacketReq3(int(fd), unix.SOL_PACKET, unix.PACKET_RX_RING, &request)
		}
		if err == nil {
			l.ring, err = unix.Mmap(int(fd), 0, size*blocks, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
		}
	})
	if err := errors.Join(closed, err); err != nil {
		return nil, fmt.Errorf("set up the ring: %w", err)
	}
	runtime.AddCleanup(l, func(ring []byte) { _ = unix.Munmap(ring) }, l.ring)
	return l, nil
}

func (l *live) current() []byte {
	size := len(l.ring) / blocks
	return l.ring[l.block*size:][:size]
}

func (l *live) header() *unix.TpacketHdrV1 {
	return (*unix.TpacketHdrV1)(unsafe.Pointer(&(*unix.TpacketBlockDesc)(unsafe.Pointer(&l.current()[0])).Hdr))
}

func (l *live) read() (frame, error) {
	for l.left == 0 {
		if l.held {
			atomic.StoreUint32(&l.header().Block_status, unix.TP_STATUS_KERNEL)
			l.block, l.held = (l.block+1)%blocks, false
		}
		if err := cmp.Or(l.raw.Read(l.attempt), l.failure); err != nil {
			return frame{}, fmt.Errorf("capture on %s: %w", l.name, err)
		}
		h := l.header()
		l.held, l.offset, l.left, l.time = true, h.Offset_to_first_pkt, h.Num_pkts, time.Now()
	}
	packet := l.current()[l.offset:]
	h := (*unix.Tpacket3Hdr)(unsafe.Pointer(&packet[0]))
	l.offset, l.left = l.offset+h.Next_offset, l.left-1
	return frame{time: l.time, link: l.link, data: packet[h.Mac:][:h.Snaplen], size: int(h.Len)}, nil
}

// ready reports whether the next block is ours, or the interface has gone.
func (l *live) ready(fd uintptr) (done bool) {
	l.failure = nil
	if atomic.LoadUint32(&l.header().Block_status)&unix.TP_STATUS_USER != 0 {
		return true
	}
	var errno int32
	size := uint32(unsafe.Sizeof(errno))
	_, _, _ = unix.RawSyscall6(unix.SYS_GETSOCKOPT, fd, unix.SOL_SOCKET, unix.SO_ERROR, uintptr(unsafe.Pointer(&errno)), uintptr(unsafe.Pointer(&size)), 0)
	if errno != 0 {
		l.failure = syscall.Errno(errno)
	}
	return errno != 0
}

// overruns keeps a total, since the kernel resets its count at each reading.
func (l *live) overruns() uint64 {
	if stats, err := l.conn.GetsockoptTpacketStatsV3(unix.SOL_PACKET, unix.PACKET_STATISTICS); err == nil {
		l.dropped.Add(uint64(stats.Drops))
	}
	return l.dropped.Load()
}

func (l *live) close() error {
	l.overruns() // while the kernel can still be asked
	// A frame may still be in use, so the ring is replaced by blank memory and not
	// unmapped. The socket lives for as long as its ring is mapped.
	_, err := unix.MmapPtr(-1, 0, unsafe.Pointer(&l.ring[0]), uintptr(len(l.ring)), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_FIXED|unix.MAP_PRIVATE|unix.MAP_ANON)
	return errors.Join(err, l.conn.Close())
}
