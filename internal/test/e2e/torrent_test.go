package e2e_test

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

func TestAria2CompletesATorrentFromTheWebSeed(t *testing.T) {
	labtest.Need(t, "aria2c:aria2")
	mesh := labtest.Start(t, lab.Config{Topology: labtest.Topology(t, "line:3", 0.1)})
	f := publish(t, mesh.Routers[0], "school/leçon 1.bin", 21*chunk+123)

	ctx, cancel := context.WithTimeout(t.Context(), labtest.Timeout)
	defer cancel()
	dir := t.TempDir()
	// With no tracker and no way to find peers, it has only the web seed.
	out, err := mesh.Routers[2].Exec(ctx, "aria2c", "--no-conf", "--dir", dir, "--seed-time=0",
		"--enable-dht=false", "--enable-dht6=false", "--enable-peer-exchange=false", "--bt-enable-lpd=false",
		lab.URL+"/torrents/school/le%C3%A7on%201.bin.torrent")
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	if got, err := os.ReadFile(filepath.Join(dir, "leçon 1.bin")); err != nil || !bytes.Equal(got, f.data) {
		t.Errorf("aria2c wrote %d bytes that are not the file's %d: %v\n%s", len(got), len(f.data), err, out)
	}
}
