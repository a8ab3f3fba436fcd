package e2e_test

import (
	"archive/zip"
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

// A fixture says what a stored folder holds. It lies beside it, in the same archive.
type fixture struct {
	Router string
	// Files are by name: published, cached, partial and pinned.
	Files map[string]api.File
	// Capability reads the private file.
	Capability string
}

// fixtureBytes are a file's, and compress well.
func fixtureBytes(name string) []byte { return []byte(strings.Repeat(name+"\n", 2*chunk/len(name))) }

func fixtureConfig(t *testing.T) lab.Config {
	return lab.Config{
		Topology: labtest.Topology(t, "line:2", 0), Origin: true,
		Flags:       []string{"--allow-origin", lab.OriginNetwork, "--cache-size", "8MiB", "--policy", "greedydual"},
		RouterFlags: map[int][]string{0: {"--gateway"}},
	}
}

// Every release reads the folders of all before it. The archives must never change.
func TestStoredFoldersStillServe(t *testing.T) {
	archives, _ := filepath.Glob("testdata/folder-v*.zip")
	if len(archives) == 0 {
		t.Fatal("there are no stored folders")
	}
	for _, path := range archives {
		t.Run(filepath.Base(path), func(t *testing.T) { fixtureServes(t, path, false) })
		t.Run(filepath.Base(path)+" without its catalog", func(t *testing.T) { fixtureServes(t, path, true) })
	}
}

// fixtureServes starts a router with no neighbour, and no server at the origin.
func fixtureServes(t *testing.T, path string, lost bool) {
	archive, err := zip.OpenReader(path)
	labtest.Must(t, err)
	defer archive.Close()
	var want fixture
	text, err := fs.ReadFile(archive, "fixture.json")
	labtest.Must(t, err)
	labtest.Must(t, json.Unmarshal(text, &want))
	r := labtest.New(t, fixtureConfig(t)).Routers[0]
	folder, err := fs.Sub(archive, "data")
	labtest.Must(t, err)
	labtest.Must(t, os.CopyFS(r.DataDir, folder))
	if lost {
		labtest.Must(t, os.Remove(filepath.Join(r.DataDir, "catalog.db")))
	}
	labtest.Must(t, r.Start(t.Context()))
	client := clientOf(t, r)
	awaitStatus(t, r, "it is the same router, with its copies", func(s api.Status) bool {
		return s.Router.ID.String() == want.Router && s.Cache.Files == 6
	})

	for name, pinned := range map[string]bool{"published": true, "pinned": true, "cached": false, "partial": false} {
		f := file{want.Files[name], fixtureBytes(name)}
		if c := copyOn(t, r, f); c.Pinned != pinned || c.Complete != (name != "partial") {
			t.Errorf("the %s copy is %+v", name, c)
		}
		switch {
		case name == "published", name != "partial" && !lost:
			fetch(t, r, f)
		case name != "partial": // the names of others' files were in the catalog alone
			webExpect(t, r.Client, lab.URL+"/content/"+f.ID.String(), "", f.data, "")
		}
	}
	pins, err := api.Get[api.Pins](t.Context(), client, "/api/v1/pins")
	if err != nil || len(pins.Pins) != 1 || pins.Pins[0].Name != "pinned" {
		t.Errorf("the pins are %+v: %v", pins, err)
	}
	webExpect(t, r.ProxyClient(), "http://"+lab.OriginAddr+"/kept", "", fixtureBytes("/kept"), "")
	if !lost {
		webExpect(t, r.ProxyClient(), "http://"+lab.OriginAddr+"/page", "", fixtureBytes("/page"), "")
	}
	private := vaultFile{VaultReceipt: api.VaultReceipt{ReadCapability: want.Capability}, t: t, data: []byte("private")}
	labtest.Await(t, "the private file reads", func() error { return private.read(r) })
	if found, err := client.Check(t.Context(), false); err != nil || len(found.Faults) > 0 || found.Stray > 0 || found.Shares != 1 {
		t.Errorf("the check gave %+v: %v", found, err)
	}
}
