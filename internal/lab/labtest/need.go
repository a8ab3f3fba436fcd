package labtest

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Need installs the packages of any of these commands that are missing. Each is
// COMMAND or COMMAND:DEBIAN-PACKAGE.
func Need(t testing.TB, commands ...string) {
	t.Helper()
	module, err := exec.Command("go", "env", "GOMOD").Output()
	Must(t, err)
	script := filepath.Join(filepath.Dir(strings.TrimSpace(string(module))), "scripts", "need.sh")
	if out, err := exec.Command(script, commands...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out)
	}
}
