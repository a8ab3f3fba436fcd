package e2e_test

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

// The "+" and "~" in the name are what other caches have rewritten.
const aptDeb = "lesson+maps_1.0~a_all.deb"

func writeTree(t *testing.T, root string, files map[string]string) {
	t.Helper()
	for name, text := range files {
		path := filepath.Join(root, name)
		labtest.Must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		labtest.Must(t, os.WriteFile(path, []byte(text), 0o644))
	}
}

// buildAptRepository makes a flat repository with one package, as of a date.
func buildAptRepository(t *testing.T, dir string, payload []byte, date time.Time) {
	t.Helper()
	const control = "Package: lesson+maps\nVersion: 1.0~a\nArchitecture: all\nMaintainer: Earshot\nDescription: a test\n"
	tree := t.TempDir()
	writeTree(t, tree, map[string]string{"DEBIAN/control": control, "maps": string(payload)})
	if out, err := exec.Command("dpkg-deb", "-Znone", "--root-owner-group", "--build", tree, filepath.Join(dir, aptDeb)).CombinedOutput(); err != nil {
		t.Fatalf("dpkg-deb: %v\n%s", err, out)
	}
	deb, err := os.ReadFile(filepath.Join(dir, aptDeb))
	labtest.Must(t, err)
	packages := fmt.Sprintf("%sFilename: ./%s\nSize: %d\nSHA256: %x\n", control, aptDeb, len(deb), sha256.Sum256(deb))
	release := fmt.Sprintf("Date: %s\nSHA256:\n %x %d Packages\n", date.UTC().Format(time.RFC1123), sha256.Sum256([]byte(packages)), len(packages))
	writeTree(t, dir, map[string]string{"Packages": packages, "Release": release})
	for _, name := range []string{aptDeb, "Packages", "Release"} {
		labtest.Must(t, os.Chtimes(filepath.Join(dir, name), date, date))
	}
}

// aptClient returns a function that runs apt-get on a router, in a root of its own,
// and checks what it installs.
func aptClient(t *testing.T, r *lab.Router, repository string) func(payload []byte) {
	root := t.TempDir()
	writeTree(t, root, map[string]string{
		"etc/apt/sources.list":    "deb [trusted=yes] " + repository + " ./\n",
		"var/lib/dpkg/status":     "",
		"etc/apt/apt.conf.d/none": "",
		"apt.conf": fmt.Sprintf(`Dir "%[1]s/"; Dir::State::status "%[1]s/var/lib/dpkg/status";
Acquire::http::Proxy "%[2]s"; Acquire::Retries "0"; APT::Sandbox::User "root"; Dpkg::Use-Pty "false";
DPkg::Options { "--root=%[1]s"; "--log=/dev/null"; "--force-not-root"; };
`, root, lab.URL),
	})
	for _, dir := range []string{"etc/apt/preferences.d", "var/lib/apt/lists", "var/cache/apt/archives", "var/log/apt", "var/lib/dpkg/updates", "var/lib/dpkg/info"} {
		labtest.Must(t, os.MkdirAll(filepath.Join(root, dir), 0o755))
	}
	return func(payload []byte) {
		t.Helper()
		for _, command := range []string{"clean", "update --error-on=any", "install --yes --reinstall lesson+maps"} {
			args := append([]string{"APT_CONFIG=" + filepath.Join(root, "apt.conf"), "apt-get"}, strings.Fields(command)...)
			if out, err := r.Exec(t.Context(), "env", args...); err != nil {
				t.Fatalf("apt-get %s on %s: %v\n%s", command, r.Name, err, out)
			}
		}
		if got, err := os.ReadFile(filepath.Join(root, "maps")); err != nil || string(got) != string(payload) {
			t.Fatalf("%s installed another build: %v", r.Name, err)
		}
	}
}

type statusRecorder struct {
	http.ResponseWriter
	record func(status int)
}

func (w statusRecorder) WriteHeader(status int) {
	w.record(status)
	w.ResponseWriter.WriteHeader(status)
}

// No router is told that it is the gateway.
func TestAptGetsEachPackageOverTheUplinkOnce(t *testing.T) {
	labtest.Need(t, "apt-get:apt", "dpkg-deb:dpkg")
	mesh := labtest.Start(t, lab.Config{Topology: labtest.Topology(t, "line:3", 0.1), Origin: true, Flags: []string{"--allow-origin", lab.OriginNetwork}})
	dir := t.TempDir()
	var sent atomic.Int32
	url := labtest.ServeOrigin(t, mesh, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// The same files stand twice: once with no freshness, once fresh for a day.
		if strings.HasPrefix(r.URL.Path, "/day/") {
			w.Header().Set("Cache-Control", "max-age=86400")
		}
		http.ServeFile(statusRecorder{w, func(status int) {
			if strings.HasSuffix(r.URL.Path, ".deb") && status != http.StatusNotModified {
				sent.Add(1)
			}
		}}, r, filepath.Join(dir, filepath.Base(r.URL.Path)))
	}))
	for _, r := range mesh.Routers {
		awaitStatus(t, r, "the gateway is detected", func(s api.Status) bool { return s.Web.Gateways == 1 && s.Web.Gateway == (r.Index == lab.Gateway) })
	}

	for _, repository := range []string{url + "/plain/", url + "/day/"} {
		far, near := aptClient(t, mesh.Routers[2], repository), aptClient(t, mesh.Routers[1], repository)
		for build := range 2 {
			payload := nodetest.Bytes(byte(build), 5*chunk)
			buildAptRepository(t, dir, payload, time.Now().AddDate(0, 0, 10*build-30))
			far(payload)
			near(payload)
			if n := sent.Swap(0); n != 1 {
				t.Errorf("%s sent build %d of the package %d times", repository, build, n)
			}
		}
	}
	if s := statusOf(t, mesh.Routers[2]).Web; s.OriginRequests != 0 || s.Misses == 0 {
		t.Errorf("the far router did not fetch through the gateway: %+v", s)
	}
}
