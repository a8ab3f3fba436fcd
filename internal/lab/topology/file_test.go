package topology_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/lab/topology"
)

func save(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "Map.json")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestFormats(t *testing.T) {
	for name, want := range map[string]string{
		"netjson.json":     "from 10.0.0.9: [{0 1 0.5 0.5} {1 2 1 1}], without 1",
		"meshviewer.json":  "from 02000000000a: [{0 1 1 0.5}], without 2",
		"meshnet-lab.json": "from 9: [{0 1 0.9 0.9} {1 2 0.7 0.6}], without 2",
	} {
		path := filepath.Join("testdata", name)
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, path := range []string{path, save(t, "\uFEFF"+strings.ReplaceAll(string(text), "\n", "\r\n"))} {
			topo := parse(t, path, 1)
			if got := fmt.Sprintf("from %s: %v, without %d", topo.ID(0), topo.Links(), topo.Omitted()); got != want {
				t.Errorf("%s: %s, want %s", path, got, want)
			}
		}
	}
}

// Communities' maps are not ours to ship.
func TestCommunityMaps(t *testing.T) {
	const dir = "../../../../shared/data/topologies"
	if _, err := os.Stat(dir); err != nil {
		t.Skipf("the maps of Freifunk Leipzig and Ninux Rome are not in ../shared/data beside the checkout: %v", err)
	}
	for name, want := range map[string]string{
		"freifunk-leipzig.json":   "87 routers, 198 links, 16 across",
		"meshviewer-leipzig.json": "87 routers, 198 links, 16 across",
		"netjson-ninux-roma.json": "141 routers, 185 links, 22 across",
	} {
		if got := shape(parse(t, filepath.Join(dir, name), 1)); got != want {
			t.Errorf("%s: %s, want %s", name, got, want)
		}
	}
}

func TestBadFilesNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                                     "line 1: not valid JSON",
		"{\n\"links\": [,]}":                   "line 2: not valid JSON",
		"\x00\x00\x01":                         "not UTF-8 or UTF-16 text",
		`[]`:                                   "not a JSON array",
		`{"nodes":[]}`:                         `no "links"`,
		`{"links":{}}`:                         `"links" cannot be a JSON object`,
		`{"links":[{"source":1}]}`:             `link 1 lacks a "source" or a "target"`,
		`{"links":[{"source":[],"target":1}]}`: "a string or a number",
		`{"links":[{"source":1,"target":2,"type":"vpn"}]}`:            "no working radio links",
		`{"links":[{"source":1,"target":2,"source_tq":255}]}`:         "from 0 to 1, not 255",
		`{"metric":"etx","links":[{"source":1,"target":2,"cost":0}]}`: "at least 1",
	} {
		if _, err := topology.Parse(save(t, text), 1); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
