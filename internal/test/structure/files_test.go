package structure_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/source"
)

// A file is a parsed Go file.
type file struct {
	*ast.File
	path      string // from the root
	positions *token.FileSet
}

func (f file) place(node ast.Node) token.Position { return f.positions.Position(node.Pos()) }

func parse(t *testing.T, path, text string) file {
	t.Helper()
	positions := token.NewFileSet()
	syntax, err := parser.ParseFile(positions, path, text, parser.SkipObjectResolution)
	if err != nil {
		t.Fatal(err)
	}
	return file{syntax, path, positions}
}

// parseTree returns every file of the tree, tests included.
func parseTree(t *testing.T) (files []file) {
	t.Helper()
	root := source.Root(t)
	for _, path := range source.GoFiles(t, root) {
		text, err := os.ReadFile(filepath.Join(root, path))
		if err != nil {
			t.Fatal(err)
		}
		files = append(files, parse(t, path, string(text)))
	}
	return files
}
