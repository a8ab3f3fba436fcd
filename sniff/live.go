package sniff

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"github.com/gopacket/gopacket/layers"
	"github.com/mdlayher/socket"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// The kernel fills a ring with batches of frames, which it calls blocks. It hands
	// one over when it is full or has waited for gather. So a reader wakes once for many
	// frames, and copies none. A batch holds the longest A-MSDU.
	batchSize, batches = 32 << 10, 24
	gather             = 6 * time.Millisecond
)

// live captures from a packet socket's ring (TPACKET_V3).
type live struct {
	name    string
	link    layers.LinkType
	options *Options
	conn    *socket.Conn
	raw     syscall.RawConn
	dropped atomic.Uint64

	filtering sync.Mutex // held while the filter is replaced, which may take several steps

	ring    []byte
	attempt func(fd uintptr) (done bool) // bound once, since that allocates
	failure error

	batch        int  // the one being read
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
	size := max(batchSize, os.Getpagesize())
	closed := raw.Control(func(fd uintptr) {
		request := unix.TpacketReq3{
			Block_size: uint32(size), Block_nr: batches, Frame_size: uint32(size), Frame_nr: batches,
			Retire_blk_tov: uint32(gather.Milliseconds()),
		}
		if err = unix.SetsockoptInt(int(fd), unix.SOL_PACKET, unix.PACKET_VERSION, unix.TPACKET_V3); err == nil {
			err = unix.SetsockoptTpacketReq3(int(fd), unix.SOL_PACKET, unix.PACKET_RX_RING, &request)
		}
		if err == nil {
			l.ring, err = unix.Mmap(int(fd), 0, size*batches, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
		}
	})
	if err := errors.Join(closed, err); err != nil {
		return nil, fmt.Errorf("set up the ring: %w", err)
	}
	runtime.AddCleanup(l, func(ring []byte) { _ = unix.Munmap(ring) }, l.ring)
	return l, nil
}

func (l *live) current() []byte {
	size := len(l.ring) / batches
	return l.ring[l.batch*size:][:size]
}

func (l *live) header() *unix.TpacketHdrV1 {
	return (*unix.TpacketHdrV1)(unsafe.Pointer(&(*unix.TpacketBlockDesc)(unsafe.Pointer(&l.current()[0])).Hdr))
}

func (l *live) read() (frame, error) {
	for l.left == 0 {
		if l.held {
			atomic.StoreUint32(&l.header().Block_status, unix.TP_STATUS_KERNEL)
			l.batch, l.held = (l.batch+1)%batches, false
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

// ready reports whether the next batch is ours, or the interface has gone.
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

// start sets the socket up, and lets frames in.
func (l *live) start(iface *net.Interface) error {
	conn, link, o := l.conn, l.link, l.options
	if err := l.setFilter(nil); err != nil {
		return err
	}
	// Loopback would show each frame twice. Kernels before 4.20 lack the option,
	// and leave our own frames to the filter.
	if o.OthersOnly || iface.Flags&net.FlagLoopback != 0 {
		_ = conn.SetsockoptInt(unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1)
	}
	if link == layers.LinkTypeEthernet {
		promiscuous := unix.PacketMreq{Ifindex: int32(iface.Index), Type: unix.PACKET_MR_PROMISC}
		if err := conn.SetsockoptPacketMreq(unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, &promiscuous); err != nil {
			return err
		}
	}
	everything := binary.NativeEndian.Uint16(be.AppendUint16(nil, unix.ETH_P_ALL))
	return conn.Bind(&unix.SockaddrLinklayer{Ifindex: iface.Index, Protocol: everything})
}

// setFilter puts a new filter in place of the old one. A socket's filters must fit in
// net.core.optmem_max, which is 10240 bytes on 32-bit OpenWrt, and the kernel counts
// both while it swaps them.
func (l *live) setFilter(ignored []sublayer.Pattern) error {
	l.filtering.Lock()
	defer l.filtering.Unlock()
	err := l.attach(filter(l.link, l.options, ignored))
	if !errors.Is(err, unix.ENOMEM) {
		return err
	}
	// The smallest filter makes room. It loses no frame, and the decoder does its work.
	if err := l.attach(accept); err != nil {
		return err
	}
	// What does not fit even so is left out: first patterns, and then own addresses.
	o := *l.options
	o.Own = o.Own[:min(len(o.Own), maxFiltered)]
	for {
		err := l.attach(filter(l.link, &o, ignored))
		switch {
		case !errors.Is(err, unix.ENOMEM):
			return err
		case len(ignored) > 0:
			ignored = ignored[:len(ignored)-1]
		case len(o.Own) > 0:
			o.Own = o.Own[:len(o.Own)-1]
		default:
			return fmt.Errorf("the filter does not fit in net.core.optmem_max: %w", err)
		}
	}
}

func (l *live) attach(p program) error {
	code, err := bpf.Assemble(p)
	if err != nil {
		return err
	}
	return l.conn.SetBPF(code)
}
