// Package labtest runs end-to-end tests on emulated meshes.
//
//	func TestMain(m *testing.M) { labtest.Main(m) }
//
//	func TestFarCorner(t *testing.T) {
//		mesh := labtest.Start(t, lab.Config{Topology: labtest.Topology(t, "grid:3x3", 0.1)})
//		resp, err := mesh.Routers[8].Client.Get(lab.URL + "/healthz")
//		…
//	}
//
// Where namespaces cannot be had, the tests fail and say what is needed.
package labtest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/janitor"
)

const (
	daemonPackage = "github.com/earshot-mesh/earshot/cmd/earshot"
	// BuildTags are the Makefile's, so that both share Go's build cache.
	BuildTags = "sqlite_omit_load_extension,netgo,osusergo"

	// daemonEnv names a binary to test in place of a fresh build, such as a
	// packaged one or one built with -race.
	daemonEnv = "LAB_EARSHOT"
)

// buildDir is set by Main.
var buildDir string

// Main gains the privilege that meshes need, and runs the tests.
func Main(m *testing.M) {
	if err := run(m); err != nil {
		fmt.Fprintln(os.Stderr, "cannot run tests on an emulated mesh:", err)
		os.Exit(1)
	}
}

// run need not pass on the result of m.Run: a TestMain that returns exits with it.
func run(m *testing.M) error {
	if err := lab.GainPrivilege(); err != nil {
		return err
	}
	j, err := janitor.Start()
	if err != nil {
		return err
	}
	buildDir = j.Dir()
	m.Run()
	return j.Close()
}

var buildDaemon = sync.OnceValues(func() (string, error) {
	if given := os.Getenv(daemonEnv); given != "" {
		return lab.FindDaemon(given)
	}
	path := filepath.Join(buildDir, "earshot")
	// go test puts its own toolchain first on PATH.
	build := exec.Command("go", "build", "-trimpath", "-buildvcs=false", "-tags", BuildTags, "-o", path, daemonPackage)
	if out, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w\n%s", err, out)
	}
	return path, nil
})

// Daemon returns the path of the earshot binary, which is built at first use.
func Daemon(t testing.TB) string {
	t.Helper()
	if buildDir == "" {
		t.Fatal("TestMain must call labtest.Main")
	}
	path, err := buildDaemon()
	if err != nil {
		t.Fatalf("build the daemon: %v", err)
	}
	return path
}
