package structure_test

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/source"
)

// layers has the folders of each layer, lowest first. A package may import those of
// its own layer and of the layers before it. So api imports no feature, and nothing
// of the lab or the tests can reach a router's binary.
var layers = [][]string{
	{"internal/base"},
	{"board", "meshcache", "replicamgr", "routing", "sniff", "sublayer", "internal/saving"},
	{"internal/api"},
	{"internal/mesh"},
	{"internal/core"},
	{"internal/service"},
	{"internal/front"},
	{"internal/daemon"},
	{"cmd/earshot"},
	{"internal/lab", "internal/test", "cmd/earshot-lab", "openwrt", "packaging"},
}

var errNoLayer = errors.New("is in no layer: move it into one")

func layerOf(folder string) (int, error) {
	holds := func(top string) bool { return folder == top || strings.HasPrefix(folder, top+"/") }
	i := slices.IndexFunc(layers, func(tops []string) bool { return slices.ContainsFunc(tops, holds) })
	if i < 0 {
		return 0, fmt.Errorf("%s %w", folder, errNoLayer)
	}
	return i, nil
}

// checkImports lets tests import anything, since they are built on rigs that run
// whole routers.
func checkImports(f file) error {
	own, err := layerOf(path.Dir(f.path))
	if err != nil || strings.HasSuffix(f.path, "_test.go") {
		return err
	}
	var faults []error
	for _, spec := range f.Imports {
		folder, ours := source.Folder(strings.Trim(spec.Path.Value, `"`))
		if !ours {
			continue
		}
		layer, err := layerOf(folder)
		if layer > own {
			err = fmt.Errorf("%v: imports %s, which is in a higher layer", f.place(spec), folder)
		}
		faults = append(faults, err)
	}
	return errors.Join(faults...)
}

func TestNoPackageImportsAHigherLayer(t *testing.T) {
	for _, f := range parseTree(t) {
		if err := checkImports(f); err != nil {
			t.Error(err)
		}
	}
}

func TestTheRuleOfLayers(t *testing.T) {
	for _, c := range []struct {
		path, imports string
		allowed       bool
	}{
		{"internal/core/a/a.go", "internal/mesh/b", true},
		{"internal/core/a/a.go", "internal/core/b", true},
		{"internal/core/a/a_test.go", "internal/test/nodetest", true},
		{"cmd/earshot-lab/a.go", "internal/lab", true},
		{"internal/mesh/a/a.go", "internal/core/b", false},
		{"internal/base/a/a.go", "routing", false},
		{"meshcache/internal/a/a.go", "internal/api", false},
		{"internal/api/a.go", "internal/service/library", false},
		{"cmd/earshot/a.go", "internal/lab/topology", false},
		{"internal/daemon/a/a.go", "internal/test/meshtest", false},
		{"internal/stray/a.go", "internal/base/b", false},
		{"internal/corelike/a_test.go", "internal/base/b", false},
	} {
		err := checkImports(parse(t, c.path, fmt.Sprintf("package a; import %q", source.Module+"/"+c.imports)))
		if (err == nil) != c.allowed {
			t.Errorf("%s importing %s gave %v", c.path, c.imports, err)
		}
	}
}
