package compat_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"

	"github.com/earshot-mesh/earshot/internal/test/source"
)

// sample is a top-level package and, above the line, an inner one that it imports.
const sample = `package inner
type ID [4]byte
func (ID) Short() string { return "" }
type Proof struct{ Depth int }
---
package cache
import "` + source.Module + `/internal/inner"
type ID = inner.ID
const Limit = 8
var ErrFull error
type Policy interface{ Keep(id ID) bool }
type Copy struct { Size int64 ` + "`json:\"size\"`" + `; hits int }
func (c *Copy) Hit() {}
func (c Copy) Proof() inner.Proof { return inner.Proof{} }
func Open(dir string, sizes ...int) {}
`

type importerOf struct{ only *types.Package }

func (i importerOf) Import(string) (*types.Package, error) { return i.only, nil }

func compile(t *testing.T, text, innerFolder string) (loaded []*packages.Package) {
	var imported *types.Package
	folders := []string{innerFolder, "cache"}
	for i, part := range strings.Split(text, "---\n") {
		files, info := token.NewFileSet(), &types.Info{Types: map[ast.Expr]types.TypeAndValue{}}
		file, err := parser.ParseFile(files, "sample.go", part, 0)
		must(t, err)
		p, err := (&types.Config{Importer: importerOf{imported}}).Check(source.Module+"/"+folders[i], files, []*ast.File{file}, info)
		must(t, err)
		imported = p
		loaded = append(loaded, &packages.Package{Name: p.Name(), PkgPath: p.Path(), Types: p, TypesInfo: info, Syntax: []*ast.File{file}})
	}
	return loaded
}

func TestOnlyChangesThatBreakACallerAreReported(t *testing.T) {
	release := compile(t, sample, "internal/inner")
	for _, c := range []struct {
		name, old, new string
		reported       string // a part of the complaint, or empty for none
	}{
		{"a new function", "func Open", "func New() {}\nfunc Open", ""},
		{"a new field", "hits int", "hits, Age int", ""},
		{"a renamed parameter", "dir string", "folder string", ""},
		{"a renamed private field", "hits int", "reads int", ""},
		{"a method that no longer needs a pointer", "(c *Copy) Hit", "(c Copy) Hit", ""},
		{"an alias that becomes the type", "type ID = inner.ID", "type ID [4]uint8\nfunc (ID) Short() string { return \"\" }", ""},

		{"a lost function", "func Open", "func open", "cache.Open"},
		{"a changed signature", "...int", "[]int", "now: cache.Open: func(string, []int)"},
		{"a changed constant", "Limit = 8", "Limit = 9", "was: cache.Limit: const untyped int = 8"},
		{"a lost variable", "var ErrFull error", "", "cache.ErrFull"},
		{"a changed field", "Size int64", "Size int32", "cache.Copy.Size: field int64"},
		{"a method that needs a pointer", "(c Copy) Proof", "(c *Copy) Proof", "cache.Copy.Proof"},
		{"a wider interface", "bool }", "bool; Name() string }", "cache.Policy"},
		{"a struct that cannot be compared", "hits int", "hits []int", "cache.Copy: comparable"},
		{"a method lost behind an alias", "Short()", "short()", "cache.ID.Short"},
		{"a field lost behind a result", "Depth", "Height", "internal.Proof.Depth"},
		{"a renamed JSON key", `"size"`, `"bytes"`, "an object in package cache: size=integer"},
		{"a JSON key that may be left out", `"size"`, `"size,omitempty"`, "an object in package cache: size=integer"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if !strings.Contains(sample, c.old) {
				t.Fatalf("the sample has no %q", c.old)
			}
			now := compile(t, strings.Replace(sample, c.old, c.new, 1), "internal/moved/inner")
			got := strings.Join(append(
				broken(describeAPI(topLevel(release)), describeAPI(topLevel(now)), isListed),
				broken(describeObjects(release), describeObjects(now), hasObject)...), "\n")
			if !strings.Contains(got, c.reported) || (got == "") != (c.reported == "") {
				t.Errorf("want a complaint with %q, and got:\n%s", c.reported, got)
			}
		})
	}
}
