package radio

import (
	"errors"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// alarm stands for the timer among the routers' numbers.
const alarm = -1

// A poller waits for frames or for a time. It uses a timerfd because Go's own
// timers may wake a millisecond late, which is three frames.
type poller struct {
	epoll, timer int
	armed        time.Duration
	events       []unix.EpollEvent
	ready        []int
}

func newPoller(ports []Port) (*poller, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	timer, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_CLOEXEC)
	if err != nil {
		unix.Close(epoll)
		return nil, os.NewSyscallError("timerfd_create", err)
	}
	p := &poller{epoll: epoll, timer: timer, armed: -1, events: make([]unix.EpollEvent, len(ports)+1)}

	// Edge-triggered, the timer never needs reading.
	err = p.watch(timer, alarm, unix.EPOLLIN|unix.EPOLLET)
	for router := 0; router < len(ports) && err == nil; router++ {
		err = p.watch(ports[router].Mesh, router, unix.EPOLLIN)
	}
	if err != nil {
		p.close()
		return nil, os.NewSyscallError("epoll_ctl", err)
	}
	return p, nil
}

func (p *poller) watch(fd, key int, events uint32) error {
	return unix.EpollCtl(p.epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: events, Fd: int32(key)})
}

func (p *poller) forget(fd int) { _ = unix.EpollCtl(p.epoll, unix.EPOLL_CTL_DEL, fd, nil) }

// wakeAt makes wait return by the given time, in place of any set before.
func (p *poller) wakeAt(at, now time.Duration) {
	if at == p.armed && at > now {
		return
	}
	p.armed = at
	// Zero would disarm the timer. Nothing else can be refused.
	spec := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(max(at-now, 1)))}
	_ = unix.TimerfdSettime(p.timer, 0, &spec, nil)
}

// wait returns the routers that have frames to send, which may be none.
func (p *poller) wait() ([]int, error) {
	n, err := unix.EpollWait(p.epoll, p.events, -1)
	if err != nil && !errors.Is(err, unix.EINTR) {
		return nil, os.NewSyscallError("epoll_wait", err)
	}
	p.ready = p.ready[:0]
	for _, e := range p.events[:max(n, 0)] {
		if e.Fd != alarm {
			p.ready = append(p.ready, int(e.Fd))
		}
	}
	return p.ready, nil
}

func (p *poller) close() {
	unix.Close(p.timer)
	unix.Close(p.epoll)
}
