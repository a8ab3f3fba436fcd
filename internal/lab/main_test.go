package lab_test

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/lab/topology"
)

// The test binary also plays the programs that the tests run, so that the lab
// is tested apart from the daemon.
func TestMain(m *testing.M) {
	roles := map[string]func() error{"serve": standIn, "victim": victim}
	if len(os.Args) < 2 || roles[os.Args[1]] == nil {
		labtest.Main(m)
		return
	}
	if err := roles[os.Args[1]](); err != nil {
		fmt.Println(err)
		os.Exit(3)
	}
	syscall.Exit(0) // Under the race detector, os.Exit dawdles for a second.
}

func self(t testing.TB) string {
	path, err := os.Executable()
	labtest.Must(t, err)
	return path
}

func newMesh(t testing.TB, spec string, loss float64, cfg lab.Config) *lab.Mesh {
	cfg.Topology, cfg.Daemon = labtest.Topology(t, spec, loss), self(t)
	return labtest.New(t, cfg)
}

// standIn is a daemon that prints its flags, and says that it is one of a pair.
func standIn() error {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	defer stop()
	value := func(flag string) string { return os.Args[slices.Index(os.Args, flag)+1] }
	fmt.Println(os.Args[1:])
	if slices.Contains(os.Args, "--refuse") {
		return fmt.Errorf("%s refuses to start", value("--name"))
	}

	if err := os.MkdirAll(value("--data-dir"), 0o700); err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(value("--data-dir"), "admin.token"), []byte("secret\n"), 0o600); err != nil {
		return err
	}
	l, err := net.Listen("tcp", value("--listen"))
	if err != nil {
		return err
	}
	go func() {
		_ = http.Serve(l, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			fmt.Fprintf(w, `{"router":{"id":%q},"mesh":{"routers":2,"links":1,"manager":"r0"}}`, value("--name"))
		}))
	}()
	<-ctx.Done()
	return nil
}

// victim builds a mesh with a daemon and an orphan in it, names its folder and
// both processes, and waits to be killed.
func victim() error {
	if err := lab.GainPrivilege(); err != nil {
		return err
	}
	topo, err := topology.Line(1)
	if err != nil {
		return err
	}
	mesh, err := lab.New(lab.Config{Topology: topo, Daemon: "/proc/self/exe"})
	if err != nil {
		return err
	}
	if err := mesh.Start(context.Background()); err != nil {
		return err
	}
	r := mesh.Routers[0]
	orphan, err := r.Exec(context.Background(), "sh", "-c", orphanScript)
	if err != nil {
		return err
	}
	fmt.Printf("%q %d %s", mesh.Dir, r.Daemon().Pid, orphan)
	time.Sleep(labtest.Timeout)
	return mesh.Close()
}

// orphanScript leaves a process that is nobody's child, and prints its id.
const orphanScript = "setsid sleep 120 </dev/null >/dev/null 2>&1 & echo $!"
