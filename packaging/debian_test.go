package packaging

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"
)

// dpkg installs the package on a throw-away copy of this system.
func TestInstalledDebServesAFile(t *testing.T) {
	needPackages(t)
	if _, err := exec.LookPath("dpkg"); err != nil || os.Geteuid() != 0 || runtime.GOARCH != "amd64" {
		t.Skip("needs root on an amd64 system with dpkg")
	}
	dir := t.TempDir()
	deb := filepath.Join(dir, packageName("amd64", ".deb"))
	if slices.Contains(arches, "x86_64") {
		output(t, exec.Command("cp", filepath.Join(dist, filepath.Base(deb)), deb))
	} else {
		// This machine's own build is in Go's cache, and a static one takes minutes.
		binary := filepath.Join(dir, "earshot")
		output(t, exec.Command("go", "build", "-tags", "sqlite_omit_load_extension,netgo,osusergo", "-ldflags", "-s -w", "-o", binary, "../cmd/earshot"))
		output(t, exec.Command("./pack.sh", nfpm, version, "x86_64", binary, dir))
	}

	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	install := exec.CommandContext(ctx, "unshare", "--mount", "--net", "--pid", "--kill-child", "--mount-proc",
		"sh", "-c", string(read(t, "testdata/install-deb.sh")), "sh", deb)
	install.Dir = dir
	t.Logf("%s", output(t, install))
}
