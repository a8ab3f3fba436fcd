// Package source reads a tree of Earshot's code, for the tests that check the code
// itself and not what it does.
package source

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"

	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

// Module is the module's path.
const Module = "github.com/earshot-mesh/earshot"

// Root returns the top folder of the tree in which the test runs.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	for err == nil && dir != filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		dir = filepath.Dir(dir)
	}
	t.Fatalf("found no go.mod above the test's folder: %v", err)
	return ""
}

// GoFiles returns the paths from root of all Go files, tests included, whatever
// their build tags.
func GoFiles(t testing.TB, root string) (paths []string) {
	t.Helper()
	err := fs.WalkDir(os.DirFS(root), ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && path != "." && isIgnored(entry.Name()):
			return fs.SkipDir
		case strings.HasSuffix(path, ".go"):
			paths = append(paths, path)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return paths
}

func isIgnored(folder string) bool {
	return strings.HasPrefix(folder, ".") || folder == "testdata" || folder == "node_modules"
}

// Load returns the packages under root, without their tests, parsed and with types.
func Load(t testing.TB, root string) []*packages.Package {
	t.Helper()
	// Go's test cache does not see what a child process reads. Listing the folders
	// here makes it run the test again whenever a file in them has changed.
	GoFiles(t, root)

	loaded, err := packages.Load(&packages.Config{
		Dir:        root,
		Mode:       packages.LoadSyntax,
		BuildFlags: []string{"-trimpath", "-buildvcs=false", "-tags", labtest.BuildTags},
	}, "./...")
	if err != nil {
		t.Fatal(err)
	}
	if len(loaded) == 0 || packages.PrintErrors(loaded) > 0 {
		t.Fatalf("the packages in %s do not compile", root)
	}
	return loaded
}

// Folder returns a package's folder from the root, and whether it is one of ours.
func Folder(importPath string) (folder string, ours bool) {
	return strings.CutPrefix(importPath, Module+"/")
}
