// Package nodetest runs whole routers on an in-memory radio, in the virtual time
// of testing/synctest. Nothing but the sockets is left out.
package nodetest

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/spf13/pflag"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/daemon/config"
	"github.com/earshot-mesh/earshot/internal/daemon/node"
	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A Mesh is routers that share an Air and a key.
type Mesh struct {
	*meshtest.Air
	// Monitors lets the routers started from now on overhear unicast.
	Monitors bool

	t       testing.TB
	key     sublayer.Key
	flags   []string
	routers map[int]*Router
	dirs    map[int]string
}

// New returns a Mesh with no links or routers. Every router will get the flags.
func New(t testing.TB, flags ...string) *Mesh {
	return &Mesh{Air: meshtest.NewAir(1), t: t, key: sublayer.NewKey(), flags: flags, routers: map[int]*Router{}, dirs: map[int]string{}}
}

// StartGrid starts w×h routers, numbered row by row, and waits for their maps.
func (m *Mesh) StartGrid(w, h int, delivery float64) (routers []*Router) {
	m.Grid(w, h, delivery)
	for n := range w * h {
		routers = append(routers, m.Start(n))
	}
	m.AwaitMaps()
	return routers
}

// AwaitMaps waits until every running router sees all the others, and has told
// the keepers.
func (m *Mesh) AwaitMaps() {
	m.t.Helper()
	meshtest.Await(m.t, 30*time.Second, "the maps are whole", func() bool {
		for _, r := range m.routers {
			if len(r.Router.Map().Routers()) != len(m.routers) {
				return false
			}
		}
		return true
	})
	time.Sleep(2 * time.Second)
}

// A Router is a running node.
type Router struct {
	*node.Node
	// Client reaches its HTTP handler, with the token.
	Client *api.Client
	// Stop returns when it has stopped.
	Stop func()

	t testing.TB
}

// Start runs router n until the test ends, on the data that it had before. It pushes no
// copies unless the flags say so, which leaves it to the test where files lie.
func (m *Mesh) Start(n int, flags ...string) *Router {
	m.t.Helper()
	if m.dirs[n] == "" {
		m.dirs[n] = m.t.TempDir()
	}
	set := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	config.Flags(set)
	r := &Router{t: m.t}
	r.must(set.Parse(slices.Concat([]string{"--name", fmt.Sprint("r", n), "--data-dir", m.dirs[n], "--copies", "1"}, m.flags, flags)))
	c, err := config.Load(set)
	r.must(err)

	var monitor func([]byte)
	if m.Monitors {
		monitor = func(datagram []byte) { r.Layer.Overhear(datagram) }
	}
	log := slog.New(slog.NewTextHandler(m.t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn})).With("router", n)
	r.Node, err = node.New(c, m.key, m.Port(n, monitor), log)
	r.must(err)
	r.Router.SetRadios([]routing.Radio{{Interface: meshtest.Interface}})
	r.Router.UpdateProfile(func(p *routing.Profile) { p.Monitor = m.Monitors })
	r.Client = &api.Client{Server: "http://router", Token: r.Identity.Token, HTTP: &http.Client{Transport: transport{r.Handler}}}

	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- r.Run(ctx) }()
	r.Stop = sync.OnceFunc(func() {
		cancel()
		delete(m.routers, n)
		r.must(<-ended)
	})
	m.t.Cleanup(r.Stop)
	m.routers[n] = r
	return r
}

func (r *Router) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// Publish publishes data under a name.
func (r *Router) Publish(name string, data []byte) api.File {
	r.t.Helper()
	f, err := r.Client.Publish(r.t.Context(), name, bytes.NewReader(data), int64(len(data)))
	r.must(err)
	return f
}

// Get returns the body at a path.
func (r *Router) Get(path string) ([]byte, error) {
	resp, err := r.Client.Open(r.t.Context(), path)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	return io.ReadAll(resp.Body)
}

// Expect fails the test unless the body at a path is want.
func (r *Router) Expect(path string, want []byte) {
	r.t.Helper()
	if got, err := r.Get(path); err != nil || !bytes.Equal(got, want) {
		r.t.Errorf("GET %s gave %d bytes and error %v; want the file's %d bytes", path, len(got), err, len(want))
	}
}

// Bytes returns the same random bytes for the same seed.
func Bytes(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data) // it never fails
	return data
}

// transport calls a handler as a server would, with no socket between.
type transport struct{ http.Handler }

func (t transport) RoundTrip(req *http.Request) (resp *http.Response, err error) {
	defer func() {
		if p := recover(); p == http.ErrAbortHandler { //nolint:errorlint // net/http compares it so
			resp, err = nil, io.ErrUnexpectedEOF
		} else if p != nil {
			panic(p)
		}
	}()
	req = req.Clone(req.Context())
	if req.Body == nil {
		req.Body = http.NoBody
	}
	recorder := httptest.NewRecorder()
	t.ServeHTTP(recorder, req)
	return recorder.Result(), nil
}
