package counts_test

import (
	"errors"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

const chunk = content.ChunkSize

// A file is one that a test has published.
type file struct {
	api.File
	data []byte
}

// A router is asked only over HTTP, as in the end-to-end tests.
type router struct {
	*nodetest.Router
	t *testing.T
}

// virtually runs a subtest in virtual time.
func virtually(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

// start runs a router for each list of flags, on links that have been joined.
func start(t *testing.T, m *nodetest.Mesh, flags ...[]string) (routers []router) {
	for n := range flags {
		routers = append(routers, router{m.Start(n, flags[n]...), t})
	}
	m.AwaitMaps()
	return routers
}

// startLine runs n routers in a line.
func startLine(t *testing.T, m *nodetest.Mesh, n int, delivery float64) []router {
	m.Grid(n, 1, delivery)
	return start(t, m, make([][]string, n)...)
}

// publish makes up a file from its name, and returns when its keeper knows it.
func (r router) publish(name string, size int) file {
	r.t.Helper()
	data := nodetest.Bytes(name[0], size)
	f := file{r.Publish(name, data), data}
	r.await("the keeper knows the file", func() bool { return r.placement(f).Copies > 0 })
	return f
}

func (r router) fetch(f file) {
	r.t.Helper()
	r.Expect(api.Path("/files/", f.Name), f.data)
}

// get returns the zero value for what is not found.
func get[T any](r router, path string) T {
	r.t.Helper()
	v, err := api.Get[T](r.t.Context(), r.Client, path)
	if refusal, ok := errors.AsType[*api.Error](err); !ok || refusal.Status != http.StatusNotFound {
		labtest.Must(r.t, err)
	}
	return v
}

func (r router) status() api.Status { return get[api.Status](r, "/api/v1/status") }

func (r router) copyOf(f file) api.Copy { return get[api.Copy](r, "/api/v1/content/"+f.ID.String()) }

func (r router) placement(f file) api.Placement {
	return get[api.Placement](r, "/api/v1/directory/"+f.ID.String())
}

func (r router) await(what string, done func() bool) {
	r.t.Helper()
	meshtest.Await(r.t, time.Minute, what, done)
}

func (r router) awaitCopy(f file, class, via string) {
	r.t.Helper()
	r.await("a whole "+class+" copy, "+via, func() bool {
		c := r.copyOf(f)
		return c.Complete && c.Class == class && c.Via == via
	})
}
