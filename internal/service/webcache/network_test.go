package webcache_test

import (
	"cmp"
	"context"
	"hash/crc32"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/service/webcache"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
)

func TestMain(m *testing.M) {
	webcache.ReplaceKernel(dialerOf, virtualClock)
	os.Exit(m.Run())
}

// A box is the hardware of one router, which outlasts its daemon.
type box struct {
	boots atomic.Uint64
	// dead is set while its line is dead beyond the modem, so that packets vanish.
	dead atomic.Bool
	// lag is how long a connection takes to open.
	lag atomic.Int64
}

var boxes sync.Map // by the router's id

func boxOf(router string) *box {
	b, _ := boxes.LoadOrStore(router, new(box))
	return b.(*box)
}

// virtualClock is that of a router that has no NTP, and booted a day before virtual time began.
func virtualClock(key []byte) func() index.Stamp {
	booted := time.Date(1999, time.December, 31, 0, 0, 0, 0, time.UTC)
	boot := uint64(crc32.ChecksumIEEE(key)) + boxOf(string(key)).boots.Load()<<32
	return func() index.Stamp { return index.Stamp{Boot: boot, Uptime: time.Since(booted).Milliseconds()} }
}

// dialerOf returns dial as it works over a router's line.
func dialerOf(router string) origin.Dialer {
	b := boxOf(router)
	return func(ctx context.Context, address string, check func(netip.AddrPort) error) (net.Conn, error) {
		if b.dead.Load() {
			return nil, cmp.Or(task.Sleep(ctx, 10*time.Second), os.ErrDeadlineExceeded)
		}
		if lag := time.Duration(b.lag.Load()); lag > 0 && task.Sleep(ctx, lag) != nil {
			return nil, ctx.Err()
		}
		conn, err := dial(ctx, address, check)
		if err != nil {
			return nil, err
		}
		return lineConn{conn, b}, nil
	}
}

// A lineConn loses what is written while its line is dead.
type lineConn struct {
	net.Conn
	box *box
}

func (c lineConn) Write(b []byte) (int, error) {
	if c.box.dead.Load() {
		return len(b), nil
	}
	return c.Conn.Write(b)
}

// The network is one host in memory, which calls itself 127.0.0.1 and localhost. Every
// server has a port of its own, so tests that run at once never meet.
var (
	listeners sync.Map // by netip.AddrPort
	ports     atomic.Uint32
)

func newAddress() netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), uint16(1024+ports.Add(1)%60000))
}

func newServer(h http.Handler) *httptest.Server {
	l := &listener{address: newAddress(), pending: make(chan net.Conn), closed: make(chan struct{})}
	listeners.Store(l.address, l)
	s := &httptest.Server{Listener: l, Config: &http.Server{Handler: h}}
	s.Start()
	return s
}

// dial implements origin.Dialer.
func dial(ctx context.Context, address string, check func(netip.AddrPort) error) (net.Conn, error) {
	to, err := netip.ParseAddrPort(strings.Replace(address, "localhost", "127.0.0.1", 1))
	if err != nil {
		return nil, err
	}
	if err := check(to); err != nil {
		return nil, err
	}
	found, ok := listeners.Load(to)
	if !ok {
		return nil, syscall.ECONNREFUSED
	}
	return found.(*listener).connect(ctx)
}

// connect is dial for a client, which may go anywhere.
func connect(ctx context.Context, _, address string) (net.Conn, error) {
	return dial(ctx, address, func(netip.AddrPort) error { return nil })
}

type listener struct {
	address netip.AddrPort
	pending chan net.Conn
	closed  chan struct{}
	closing sync.Once
}

func (l *listener) connect(ctx context.Context) (net.Conn, error) {
	client, server := net.Pipe()
	select {
	case l.pending <- accepted{server}:
		return client, nil
	case <-l.closed:
		return nil, syscall.ECONNREFUSED
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (l *listener) Accept() (net.Conn, error) {
	select {
	case c := <-l.pending:
		return c, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *listener) Close() error {
	l.closing.Do(func() {
		listeners.Delete(l.address)
		close(l.closed)
	})
	return nil
}

func (l *listener) Addr() net.Addr { return net.TCPAddrFromAddrPort(l.address) }

// An accepted connection comes from loopback, which the proxy serves.
type accepted struct{ net.Conn }

func (accepted) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 1} }
