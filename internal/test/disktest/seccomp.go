package disktest

import (
	"encoding/binary"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

var watched = map[uint32]string{
	unix.SYS_OPENAT: "create", unix.SYS_WRITE: "write", unix.SYS_PWRITE64: "write",
	unix.SYS_TRUNCATE: "truncate", unix.SYS_FTRUNCATE: "truncate", unix.SYS_FSYNC: "sync", unix.SYS_FDATASYNC: "sync",
	unix.SYS_RENAMEAT: "rename", unix.SYS_RENAMEAT2: "rename", unix.SYS_UNLINKAT: "remove", unix.SYS_MKDIRAT: "mkdir",
}

// A notice is the kernel's struct seccomp_notif.
type notice struct {
	id     uint64
	_, _   uint32
	number int32
	_      uint32
	_      uint64
	args   [6]uint64
}

// A response is its struct seccomp_notif_resp.
type response struct {
	id    uint64
	_     int64
	errno int32
	flags uint32
}

// listen makes this thread's watched calls wait for an answer on the descriptor.
func listen() (int, error) {
	const load, equal, verdict = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, unix.BPF_JMP | unix.BPF_JEQ, unix.BPF_RET
	count := uint32(16 + 2*8) // the third argument's low half
	if binary.NativeEndian.Uint16([]byte{0, 1}) == 1 {
		count += 4
	}
	// The runtime wakes its poller with a write of 8 bytes, at moments when no
	// goroutine could answer.
	filter := []unix.SockFilter{
		{Code: load}, {Code: equal, K: unix.SYS_WRITE, Jf: 3},
		{Code: load, K: count}, {Code: equal, K: 8, Jf: 1}, {Code: verdict, K: unix.SECCOMP_RET_ALLOW},
		{Code: load},
	}
	for number := range watched {
		filter = append(filter, unix.SockFilter{Code: equal, K: number, Jf: 1}, unix.SockFilter{Code: verdict, K: unix.SECCOMP_RET_USER_NOTIF})
	}
	filter = append(filter, unix.SockFilter{Code: verdict, K: unix.SECCOMP_RET_ALLOW})
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		return 0, err
	}
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	fd, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, unix.SECCOMP_FILTER_FLAG_NEW_LISTENER, uintptr(unsafe.Pointer(&program)))
	if errno != 0 {
		return 0, errno
	}
	return int(fd), nil
}

// receive waits a moment for a call.
func receive(listener int) (n notice, ok bool) {
	fds := []unix.PollFd{{Fd: int32(listener), Events: unix.POLLIN}}
	if _, err := unix.Poll(fds, 2); err != nil || fds[0].Revents&unix.POLLIN == 0 {
		return n, false
	}
	ok = ioctl(listener, unix.SECCOMP_IOCTL_NOTIF_RECV, &n)
	return n, ok
}

// allow lets the call go ahead.
func (n *notice) allow(listener int) {
	ioctl(listener, unix.SECCOMP_IOCTL_NOTIF_SEND, &response{id: n.id, flags: unix.SECCOMP_USER_NOTIF_FLAG_CONTINUE})
}

// answer ends the call without making it.
func (n *notice) answer(listener int, errno syscall.Errno) {
	ioctl(listener, unix.SECCOMP_IOCTL_NOTIF_SEND, &response{id: n.id, errno: -int32(errno)})
}

func ioctl[T any](fd int, request uintptr, arg *T) bool {
	for {
		// An answer must get through, but a call that was to be received may have gone.
		_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), request, uintptr(unsafe.Pointer(arg)))
		if errno != unix.EINTR || request == unix.SECCOMP_IOCTL_NOTIF_RECV {
			return errno == 0
		}
	}
}
