package udp

import (
	"encoding/binary"
	"net/netip"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/earshot-mesh/earshot/sublayer"
)

// mmsghdr is the kernel's struct of that name.
type mmsghdr struct {
	unix.Msghdr
	size uint32
}

// A hopLimitMessage is the one control message that the socket asks for. Both
// IP versions give an int.
type hopLimitMessage struct {
	unix.Cmsghdr
	left int32
}

// A batch is the arguments and results of one recvmmsg or sendmmsg.
type batch struct {
	headers [batchSize]mmsghdr
	vectors [batchSize]unix.Iovec
	names   [batchSize]unix.RawSockaddrInet6
	limits  [batchSize]hopLimitMessage

	trap    uintptr
	attempt func(fd uintptr) (done bool) // made once, since a closure allocates
	count   int
	moved   int
	errno   syscall.Errno
}

func newBatch(trap uintptr) *batch {
	b := &batch{trap: trap}
	b.attempt = func(fd uintptr) bool {
		for {
			// The socket never blocks, so the scheduler need not be told.
			n, _, errno := unix.RawSyscall6(trap, fd, uintptr(unsafe.Pointer(&b.headers)), uintptr(b.count), 0, 0, 0)
			if errno != unix.EINTR {
				b.moved, b.errno = int(n), errno
				return errno != unix.EAGAIN
			}
		}
	}
	return b
}

// run makes the call for the first count messages, when the socket is ready.
func (b *batch) run(raw syscall.RawConn, count int) (moved int, err error) {
	b.count = count
	if b.trap == unix.SYS_RECVMMSG {
		err = raw.Read(b.attempt)
	} else {
		err = raw.Write(b.attempt)
	}
	if err != nil {
		return 0, err
	}
	if b.errno != 0 {
		return 0, b.errno
	}
	return b.moved, nil
}

func (b *batch) set(i int, data []byte) {
	b.vectors[i].Base = unsafe.SliceData(data)
	b.vectors[i].SetLen(len(data))
	h := &b.headers[i]
	h.Name, h.Namelen = (*byte)(unsafe.Pointer(&b.names[i])), unix.SizeofSockaddrInet6
	h.Iov, h.Iovlen = &b.vectors[i], 1
}

func (b *batch) askHopLimit(i int) {
	b.limits[i].left = hopLimit
	b.headers[i].Control = (*byte)(unsafe.Pointer(&b.limits[i]))
	b.headers[i].SetControllen(int(unsafe.Sizeof(b.limits[i])))
}

// relays is 0 for a link-local source, whose group frames start with a limit of 1.
func (b *batch) relays(i int) int {
	if b.names[i].Scope_id != 0 {
		return 0
	}
	return max(hopLimit-int(b.limits[i].left), 0)
}

func (b *batch) setAddr(i int, a sublayer.Addr) {
	b.names[i] = unix.RawSockaddrInet6{
		Family: unix.AF_INET6, Port: networkOrder(a.Port()), Addr: a.Addr().As16(), Scope_id: uint32(a.Interface),
	}
}

func (b *batch) addr(i int) sublayer.Addr {
	name := &b.names[i]
	return sublayer.Addr{
		AddrPort:  netip.AddrPortFrom(netip.AddrFrom16(name.Addr).Unmap(), networkOrder(name.Port)),
		Interface: int(name.Scope_id),
	}
}

// networkOrder converts in either direction.
func networkOrder(port uint16) uint16 {
	var b [2]byte
	binary.BigEndian.PutUint16(b[:], port)
	return binary.NativeEndian.Uint16(b[:])
}
