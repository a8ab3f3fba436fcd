// Package gate bounds what HTTP clients can cost: their connections, their
// headers, the requests that are served at once, and the time that they stall.
//
// No limit is on a request's whole time, since a large file on a thin link may
// rightly take hours.
//
// A Gate wraps a server. Its listener admits each conn to the set of connections, and a
// conn fails when its client stalls. Each request then takes a slot of its Class. Whoever
// is turned away is sent a refusal. The limits themselves are in tuning.go.
package gate

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"sync/atomic"

	"golang.org/x/sync/semaphore"
)

// A Class of requests has slots of its own, so that a crowd of readers does not
// lock the operator out.
type Class int

// The classes.
const (
	Download Class = iota
	Upload
	Question
	Tunnel
)

// A Classifier gives a request its Class.
type Classifier func(*http.Request) Class

// A Gate holds any number of servers to one set of limits.
type Gate struct {
	classes [Tunnel + 1]slots
	waiting atomic.Int32 // the requests that wait for a slot, in all classes
	conns   *connections
}

// slots bound how many requests of one Class are served at once.
type slots struct {
	name string
	size int64
	free *semaphore.Weighted // first come, first served
}

// New returns a Gate with no clients.
func New() *Gate {
	class := func(name string, size int64) slots { return slots{name, size, semaphore.NewWeighted(size)} }
	return &Gate{conns: newConnections(), classes: [...]slots{
		Download: class("downloads", maxDownloads),
		Upload:   class("uploads and changes", maxUploads),
		Question: class("API requests", maxQuestions),
		Tunnel:   class("tunnels", maxTunnels),
	}}
}

// crowded reports whether any request is waiting for a slot.
func (g *Gate) crowded() bool { return g.waiting.Load() > 0 }

type connKey struct{}

// Serve is server.Serve within the limits. It takes over the server's ConnState
// and time-outs.
func (g *Gate) Serve(server *http.Server, l net.Listener, classify Classifier) error {
	next, describe := server.Handler, server.ConnContext
	server.MaxHeaderBytes = maxHeader - headerSlack
	server.ReadHeaderTimeout = headerTimeout
	server.IdleTimeout = idleTimeout
	server.ConnState = func(c net.Conn, state http.ConnState) { c.(*conn).enter(state) }
	server.ConnContext = func(ctx context.Context, c net.Conn) context.Context {
		if describe != nil {
			ctx = describe(ctx, c)
		}
		return context.WithValue(ctx, connKey{}, c)
	}
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.ContentLength != 0 {
			r.Context().Value(connKey{}).(*conn).expectBody()
		}
		if countFields(r.Header) > maxFields {
			tooManyFields.answer(w)
			return
		}
		class := classify(r)
		slots := &g.classes[class]
		if !g.admit(r.Context(), class) {
			refusal{http.StatusServiceUnavailable, fmt.Sprintf("this router is serving %d %s already; try again", slots.size, slots.name)}.answer(w)
			return
		}
		defer slots.free.Release(1)
		next.ServeHTTP(w, r)
	})
	return server.Serve(listener{l, g.conns, g.crowded})
}

// headerSlack is what net/http allows on top of MaxHeaderBytes.
const headerSlack = 4 << 10

func countFields(h http.Header) (n int) {
	for _, values := range h {
		n += len(values)
	}
	return n
}

// admit takes a slot, and waits for one if it must. A tunnel does not wait, since other
// tunnels may stay open for hours.
func (g *Gate) admit(ctx context.Context, class Class) bool {
	free := g.classes[class].free
	if free.TryAcquire(1) {
		return true
	}
	if class == Tunnel {
		return false
	}
	g.waiting.Add(1)
	defer g.waiting.Add(-1)
	ctx, cancel := context.WithTimeout(ctx, queueFor)
	defer cancel()
	return free.Acquire(ctx, 1) == nil
}
