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
	gate *Gate

	mu     sync.Mutex
	silent time.Time // since when a header has been awaited, or zero
	lines  int       // of that header so far
	inBody bool
}

// Bare returns the socket under a connection that a Gate accepted. It has no
// time-outs, and the connection must still be closed.
func Bare(c net.Conn) net.Conn {
	if c, ok := c.(*conn); ok {
		_ = c.SetWriteDeadline(time.Time{}) // that of the last Write; if it is closed, no matter
		return c.Conn
	}
	return c
}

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
	// The server wants more, so all the lines so far were the header's. It would
	// keep their fields until the header ends.
	if lines > 1+maxFields {
		tooManyFields.dismiss(c.Conn, true)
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
		if written += n; !errors.Is(err, os.ErrDeadlineExceeded) {
			return written, err
		}
		if n > 0 {
			moved = time.Now()
		}
		if stalled := time.Since(moved); stalled >= stallFor || stalled >= stallCrowded && c.gate.waiting.Load() > 0 {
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
	c.gate.leave(c)
	return c.Conn.Close()
}
