package gate

import (
	"net"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
	"golang.org/x/sys/unix"
)

// A listener accepts only the connections that there is room for.
type listener struct {
	net.Listener
	conns   *connections
	crowded func() bool
}

// Accept implements net.Listener.
func (l listener) Accept() (net.Conn, error) {
	for {
		bare, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		c := &conn{Conn: bare, crowded: l.crowded, closed: l.conns.remove}
		open, displaced, ok := l.conns.add(c, time.Now())
		if displaced != nil {
			displaced.Close()
		}
		if !ok {
			l.conns.refuse(bare)
			continue
		}
		if open > fewConnections {
			limitUnsent(bare)
		}
		return c, nil
	}
}

// connections are those that are open, on all of a Gate's servers.
type connections struct {
	// lingering counts the refused connections that are still being read.
	lingering *semaphore.Weighted

	mu   sync.Mutex
	open map[*conn]struct{}
}

func newConnections() *connections {
	return &connections{lingering: semaphore.NewWeighted(maxLingering), open: map[*conn]struct{}{}}
}

// add takes c in. If there is no room, c displaces the connection that has gone longest
// without a whole request, so that silent connections cannot keep others out.
func (cs *connections) add(c *conn, now time.Time) (open int, displaced *conn, ok bool) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if len(cs.open) == maxConnections {
		oldest := now.Add(-settle)
		for other := range cs.open {
			if since := other.silentSince(); !since.IsZero() && since.Before(oldest) {
				displaced, oldest = other, since
			}
		}
		if displaced == nil {
			return len(cs.open), nil, false
		}
		delete(cs.open, displaced)
	}
	cs.open[c] = struct{}{}
	return len(cs.open), displaced, true
}

func (cs *connections) remove(c *conn) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	delete(cs.open, c)
}

// refuse tells a client that there is no room for it, and closes its connection.
func (cs *connections) refuse(c net.Conn) {
	if !cs.lingering.TryAcquire(1) {
		tooManyConnections.sendAndClose(c, false)
		return
	}
	go func() {
		defer cs.lingering.Release(1)
		tooManyConnections.sendAndClose(c, true)
	}()
}

// limitUnsent caps what the kernel buffers for a slow reader. It ignores failure, which
// costs only the kernel's memory.
func limitUnsent(c net.Conn) {
	if tcp, ok := c.(*net.TCPConn); ok {
		if raw, err := tcp.SyscallConn(); err == nil {
			_ = raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, maxUnsent) })
		}
	}
}
