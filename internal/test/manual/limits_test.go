package manual_test

import (
	"go/ast"
	"go/build"
	"go/constant"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/source"
)

// constants is an importer that reads packages only as far as their constants need.
// Unlike the compiler's export data, that reaches those that are not exported.
type constants struct {
	root string
	read map[string]*types.Package
}

func newConstants(t *testing.T) constants {
	return constants{source.Root(t), map[string]*types.Package{}}
}

func (c constants) Import(path string) (*types.Package, error) {
	if p := c.read[path]; p != nil {
		return p, nil
	}
	fset := token.NewFileSet()
	var files []*ast.File
	if dir, ours := source.Folder(path); ours {
		listed, err := build.ImportDir(filepath.Join(c.root, dir), 0)
		if err != nil {
			return nil, err
		}
		for _, name := range listed.GoFiles {
			file, err := parser.ParseFile(fset, filepath.Join(listed.Dir, name), nil, parser.SkipObjectResolution)
			if err != nil {
				return nil, err
			}
			files = append(files, file)
		}
	} else if path == "time" {
		file, _ := parser.ParseFile(fset, "", "package time; const Second, Minute = 1e9, 60e9", 0)
		files = append(files, file)
	}
	// Whatever rests on other packages is in error, and is not needed.
	config := types.Config{Importer: c, IgnoreFuncBodies: true, Error: func(error) {}}
	c.read[path], _ = config.Check(path, fset, files, nil)
	return c.read[path], nil
}

func TestTheTableOfLimitsIsTrue(t *testing.T) {
	page := repository(t).read("docs/reference/limits.md")
	units := map[string]int64{"": 1, "bytes": 1, "KiB": 1 << 10, "MiB": 1 << 20, "s": int64(time.Second), "min": int64(time.Minute)}
	rows := regexp.MustCompile("(?m)^\\|[^|]+\\| (\\d+) ?(\\w*) \\|.+\\| `(.+)\\.(\\w+)` \\|$").FindAllStringSubmatch(page, -1)
	if want := strings.Count(page, "` |\n"); len(rows) != want || want == 0 {
		t.Errorf("understood %d rows of %d", len(rows), want)
	}
	packages := newConstants(t)
	for _, row := range rows {
		p, err := packages.Import(source.Module + "/" + row[3])
		if err != nil {
			t.Fatal(err)
		}
		stated, _ := strconv.ParseInt(row[1], 10, 64)
		c, found := p.Scope().Lookup(row[4]).(*types.Const)
		if !found {
			t.Errorf("%s has no constant %s", row[3], row[4])
		} else if value, _ := constant.Int64Val(constant.ToInt(c.Val())); value != stated*units[row[2]] {
			t.Errorf("%s.%s is %v, but the table says %s %s", row[3], row[4], c.Val(), row[1], row[2])
		}
	}
}
