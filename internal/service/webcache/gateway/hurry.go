package gateway

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptrace"
	"os"
	"syscall"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
)

var errNoConnection = fmt.Errorf("no connection to the origin within %v: %w", hurryFor, os.ErrDeadlineExceeded)

// getInHurry is get for an asker that has other gateways to try. It gives up with
// errNoConnection unless the line shows life within hurryFor. Only connecting is timed, so
// an origin that is slow to answer is not asked twice.
func (u *uplink) getInHurry(ctx context.Context, t origin.Target, h http.Header) (exchange, error) {
	ctx, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	deadline := time.AfterFunc(hurryFor, func() { giveUp(errNoConnection) })
	defer deadline.Stop()
	trace := &httptrace.ClientTrace{GotConn: func(c httptrace.GotConnInfo) {
		if !c.Reused {
			deadline.Stop()
			return
		}
		// A connection that was kept open says nothing about the line.
		go func() {
			if task.Sleep(ctx, probeAfter) == nil && u.reaches(ctx, t) {
				deadline.Stop()
			}
		}()
	}}
	x, err := u.send(ctx, httptrace.WithClientTrace(u.life, trace), t, h)
	if errors.Is(context.Cause(ctx), errNoConnection) {
		if err == nil {
			x.close() // it came just too late, and has been cancelled
		}
		return exchange{}, errNoConnection
	}
	return x, err
}

// reaches reports whether a target's host answers a new connection, if only to refuse it.
func (u *uplink) reaches(ctx context.Context, t origin.Target) bool {
	conn, err := u.client.Dial(ctx, net.JoinHostPort(t.HostPort()))
	if err != nil {
		return errors.Is(err, syscall.ECONNREFUSED)
	}
	conn.Close()
	return true
}
