package openwrt

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// The scripts run in a router's shell. Stand-ins for procd, uci and fw4 record
// what is asked of them.
func TestScripts(t *testing.T) {
	if _, err := exec.LookPath("busybox"); err != nil {
		t.Skip("needs busybox, which `make test` installs")
	}
	here, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{Dir: "testdata", Setup: func(env *testscript.Env) error {
		env.Setenv("OPENWRT", here)
		env.Setenv("PATH", filepath.Join(here, "testdata", "bin")+":"+env.Getenv("PATH"))
		return nil
	}})
}
