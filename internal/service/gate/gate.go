// Package gate bounds what HTTP clients can cost: their connections, their
// headers, the requests that are served at once, and the time that they stall.
//
// No limit is on a request's whole time, since a large file on a thin link may
// rightly take hours.
package gate

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/semaphore"
)

// A Class of requests has places of its own, so that a crowd of readers does not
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
	rooms   [Tunnel + 1]room
	waiting atomic.Int32 // requests, in all rooms
	// lingering has a place for each refused connection that is still being read.
	lingering *semaphore.Weighted

	mu    sync.Mutex
	conns map[*conn]struct{}
}

type room struct {
	name   string
	size   int64
	places *semaphore.Weighted // first come, first served
}

// New returns a Gate with no clients.
func New() *Gate {
	places := func(name string, size int64) room { return room{name, size, semaphore.NewWeighted(size)} }
	return &Gate{conns: map[*conn]struct{}{}, lingering: semaphore.NewWeighted(maxLingering), rooms: [...]room{
		Download: places("downloads", maxDownloads),
		Upload:   places("uploads and changes", maxUploads),
		Question: places("API requests", maxQuestions),
		Tunnel:   places("tunnels", maxTunnels),
	}}
}

type connKey struct{}

// Serve is server.Serve within the limits. It takes over the server's ConnState
// and time-outs.
func (g *Gate) Serve(server *http.Server, l net.Listener, classify Classifier) error {
	next, describe := server.Handler, server.ConnContext
	server.MaxHeaderBytes, server.ReadHeaderTimeout, server.IdleTimeout = maxHeader-headerSlack, headerTimeout, idleTimeout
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
		room := &g.rooms[class]
		if !g.admit(r.Context(), class) {
			refusal{http.StatusServiceUnavailable, fmt.Sprintf("this router is serving %d %s already; try again", room.size, room.name)}.answer(w)
			return
		}
		defer room.places.Release(1)
		next.ServeHTTP(w, r)
	})
	return server.Serve(listener{l, g})
}

// headerSlack is what net/http allows on top of MaxHeaderBytes.
const headerSlack = 4 << 10

func countFields(h http.Header) (n int) {
	for _, values := range h {
		n += len(values)
	}
	return n
}

// admit takes a place, waiting for one if that is likely to help.
func (g *Gate) admit(ctx context.Context, class Class) bool {
	places := g.rooms[class].places
	if free := places.TryAcquire(1); free || class == Tunnel {
		return free
	}
	g.waiting.Add(1)
	defer g.waiting.Add(-1)
	ctx, cancel := context.WithTimeout(ctx, queueFor)
	defer cancel()
	return places.Acquire(ctx, 1) == nil
}
