package labtest

import (
	"context"
	"net"
	"net/http"
	"testing"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/topology"
)

// logLines is how much of each daemon's log a failed test prints.
const logLines = 40

// Topology returns the topology that spec names, with that loss on every link.
func Topology(t testing.TB, spec string, loss float64) *topology.Topology {
	t.Helper()
	topo, err := topology.Parse(spec, 1)
	if err == nil {
		topo, err = topo.WithLoss(loss)
	}
	Must(t, err)
	return topo
}

// Edges returns a topology of these links, with that loss on each.
func Edges(t testing.TB, loss float64, edges ...[2]int) *topology.Topology {
	t.Helper()
	last := 0
	for _, e := range edges {
		last = max(last, e[0], e[1])
	}
	topo, err := topology.FromEdges(last+1, edges)
	if err == nil {
		topo, err = topo.WithLoss(loss)
	}
	Must(t, err)
	return topo
}

// Start returns a mesh whose daemons run and agree on the map. See New.
func Start(t testing.TB, cfg lab.Config) *lab.Mesh {
	t.Helper()
	mesh := New(t, cfg)
	Must(t, mesh.Start(t.Context()))
	AwaitMaps(t, mesh)
	return mesh
}

// New returns a mesh whose daemons have yet to be started. They are the real
// one, unless cfg names another. The mesh ends with the test, which fails if a
// daemon has crashed. A failed test prints the daemons' logs.
func New(t testing.TB, cfg lab.Config) *lab.Mesh {
	t.Helper()
	if cfg.Daemon == "" {
		cfg.Daemon = Daemon(t)
		// Unless it asks for pushed copies, it is for the test to say where files lie.
		cfg.Flags = append([]string{"--copies", "1"}, cfg.Flags...)
	}
	mesh, err := lab.New(cfg)
	Must(t, err)
	t.Cleanup(func() {
		for _, r := range mesh.Routers {
			if err := r.Crashed(); err != nil {
				t.Error(err)
			}
		}
		if t.Failed() {
			report(t, mesh)
		}
		if err := mesh.Close(); err != nil {
			t.Errorf("close the mesh: %v", err)
		}
	})
	return mesh
}

func report(t testing.TB, mesh *lab.Mesh) {
	stats := mesh.Radio.Stats()
	t.Logf("radio: %+v, mean lag %v", stats.Counters, stats.Lag.Mean())
	for _, r := range mesh.Routers {
		if log := r.LogTail(logLines); log != "" {
			t.Logf("end of the log of %s:\n%s", r.Name, log)
		}
	}
}

// AwaitMaps is Mesh.AwaitMaps, for at most Timeout.
func AwaitMaps(t testing.TB, mesh *lab.Mesh) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), Timeout)
	defer cancel()
	Must(t, mesh.AwaitMaps(ctx))
}

// ServeOrigin serves handler on port 80 of the mesh's origin until the test
// ends, and returns its URL.
func ServeOrigin(t testing.TB, mesh *lab.Mesh, handler http.Handler) string {
	t.Helper()
	if mesh.Origin == nil {
		t.Fatal("the mesh has no origin: set Config.Origin")
	}
	l, err := mesh.Origin.Listen("tcp", net.JoinHostPort(lab.OriginAddr, "80"))
	Must(t, err)
	server := &http.Server{Handler: handler}
	go func() { _ = server.Serve(l) }()
	t.Cleanup(func() { server.Close() })
	return "http://" + lab.OriginAddr
}
