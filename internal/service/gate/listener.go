package gate

import (
	"net"
	"time"

	"golang.org/x/sys/unix"
)

type listener struct {
	net.Listener
	gate *Gate
}

// Accept returns the next connection that there is a place for.
func (l listener) Accept() (net.Conn, error) {
	for {
		bare, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		c := &conn{Conn: bare, gate: l.gate}
		open, displaced, ok := l.gate.seat(c, time.Now())
		if displaced != nil {
			displaced.Close()
		}
		if ok {
			if open > fewConnections {
				limitUnsent(bare)
			}
			return c, nil
		}
		if lingering := l.gate.lingering; lingering.TryAcquire(1) {
			go func() { defer lingering.Release(1); tooManyConnections.dismiss(bare, true) }()
		} else {
			tooManyConnections.dismiss(bare, false)
		}
	}
}

// seat finds c a place, if need be that of the connection that has gone longest
// without a whole request. So silent connections cannot keep others out.
func (g *Gate) seat(c *conn, now time.Time) (open int, displaced *conn, ok bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if len(g.conns) == maxConnections {
		oldest := now.Add(-settle)
		for other := range g.conns {
			if since := other.silentSince(); !since.IsZero() && since.Before(oldest) {
				displaced, oldest = other, since
			}
		}
		if displaced == nil {
			return len(g.conns), nil, false
		}
		delete(g.conns, displaced)
	}
	g.conns[c] = struct{}{}
	return len(g.conns), displaced, true
}

func (g *Gate) leave(c *conn) {
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.conns, c)
}

// limitUnsent ignores failure, which costs only the kernel's memory.
func limitUnsent(c net.Conn) {
	if tcp, ok := c.(*net.TCPConn); ok {
		if raw, err := tcp.SyscallConn(); err == nil {
			_ = raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, maxUnsent) })
		}
	}
}
