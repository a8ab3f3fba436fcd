package gate

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
)

var errStalled = &api.Error{Status: http.StatusRequestTimeout, Message: fmt.Sprintf("the request's body stopped for %v", stallFor)}

// A conn fails when its client stops making progress.
type conn struct {
	net.Conn
	crowded func() bool // reports whether requests are waiting for a slot
	closed  func(*conn)

	mu     sync.Mutex
	silent time.Time // since when a header has been awaited, or zero
	lines  int       // of that header so far
	inBody bool
}

// Bare returns the socket under a connection that a Gate accepted. It has no
// time-outs, and the connection must still be closed.
func Bare(c net.Conn) net.Conn {
	if c, ok := c.(*conn); ok {
		// This lifts the deadline of the last Write. It fails only on a closed socket.
		_ = c.SetWriteDeadline(time.Time{})
		return c.Conn
	}
	return c
}

// enter is told of each change in what the server is doing with c.
func (c *conn) enter(state http.ConnState) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.silent, c.lines, c.inBody = time.Time{}, 0, false
	if state == http.StateNew || state == http.StateIdle {
		c.silent = time.Now()
	}
}

func (c *conn) silentSince() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.silent
}

// expectBody gives each read stallFor, until somebody sets a deadline of their
// own. The server does so at the body's end.
func (c *conn) expectBody() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.inBody = true
}

func (c *conn) SetReadDeadline(t time.Time) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.inBody = false
	return c.Conn.SetReadDeadline(t)
}

func (c *conn) Read(p []byte) (int, error) {
	c.mu.Lock()
	inHeader, lines, inBody := !c.silent.IsZero(), c.lines, c.inBody
	if inBody {
		_ = c.Conn.SetReadDeadline(time.Now().Add(stallFor)) // if it is closed, Read says so
	}
	c.mu.Unlock()
	// The server asks for more, so the header has not ended yet. It is stopped here,
	// because the server would keep every field in memory until then.
	if lines > 1+maxFields {
		tooManyFields.sendAndClose(c.Conn, true)
		return 0, io.EOF
	}

	n, err := c.Conn.Read(p)
	c.mu.Lock()
	defer c.mu.Unlock()
	if inHeader {
		c.lines += bytes.Count(p[:n], []byte{'\n'})
	}
	if c.inBody && errors.Is(err, os.ErrDeadlineExceeded) {
		c.inBody, err = false, errStalled // the deadline stays, so nobody waits again
	}
	return n, err
}

func (c *conn) Write(p []byte) (written int, err error) {
	for moved := time.Now(); ; {
		_ = c.SetWriteDeadline(time.Now().Add(stallCheck)) // if it is closed, Write says so
		n, err := c.Conn.Write(p[written:])
		written += n
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return written, err
		}
		if n > 0 {
			moved = time.Now()
		}
		limit := stallFor
		if c.crowded() {
			limit = stallCrowded
		}
		if time.Since(moved) >= limit {
			if tcp, ok := c.Conn.(*net.TCPConn); ok {
				_ = tcp.SetLinger(0) // or the kernel would go on holding what is unsent
			}
			return written, err
		}
	}
}

// CloseWrite lets the server end its side first, so that its last answer arrives.
func (c *conn) CloseWrite() error {
	if tcp, ok := c.Conn.(*net.TCPConn); ok {
		return tcp.CloseWrite()
	}
	return nil
}

func (c *conn) Close() error {
	c.closed(c)
	return c.Conn.Close()
}
