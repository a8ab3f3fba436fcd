package manual_test

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

var (
	link        = regexp.MustCompile(`\[([^\[\]]*)\]\(([^()\s]+)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.+)$`)
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
)

// anchors returns the fragments that lead to a page's headings, as GitHub makes them.
func anchors(page string) (found []string) {
	uses := map[string]int{}
	for _, title := range captures(heading, prose(page)) {
		plain := strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(title), ""), " ", "-")
		anchor := plain
		if uses[plain] > 0 {
			anchor = fmt.Sprint(plain, "-", uses[plain])
		}
		uses[plain]++
		found = append(found, anchor)
	}
	return found
}

// declarations returns the names that a Go file declares, with methods as Type.method.
func (r tree) declarations(name string) (declared []string) {
	file, err := parser.ParseFile(token.NewFileSet(), name, r.read(name), parser.SkipObjectResolution)
	if err != nil {
		r.t.Fatal(err)
	}
	for node := range ast.Preorder(file) {
		switch node := node.(type) {
		case *ast.FuncDecl:
			declared = append(declared, receiverOf(node)+node.Name.Name)
		case *ast.TypeSpec:
			declared = append(declared, node.Name.Name)
		case *ast.ValueSpec:
			for _, id := range node.Names {
				declared = append(declared, id.Name)
			}
		}
	}
	return declared
}

func receiverOf(f *ast.FuncDecl) string {
	if f.Recv == nil {
		return ""
	}
	name, _, _ := strings.Cut(types.ExprString(f.Recv.List[0].Type), "[")
	return strings.TrimPrefix(name, "*") + "."
}

// follow returns the file to which a link on a page leads, and what is wrong with the
// link. If it leads to a Go file and its text is code, the file must declare that name.
func (r tree) follow(page, text, target string) (name, fault string) {
	file, anchor, _ := strings.Cut(target, "#")
	name = page
	if file != "" {
		name = path.Join(path.Dir(page), file)
	}
	goName, isCode := strings.CutPrefix(strings.TrimSuffix(text, "`"), "`")
	switch {
	case !r.has(name):
		return name, "there is no such file"
	case anchor != "" && !slices.Contains(anchors(r.read(name)), anchor):
		return name, "there is no such heading"
	case isCode && path.Ext(name) == ".go" && !slices.Contains(r.declarations(name), goName):
		return name, "it does not declare " + goName
	}
	return name, ""
}

// linkFaults also reports the pages to which no links lead from the README.
func (r tree) linkFaults() (faults []string) {
	reached := []string{"README.md"}
	for i := 0; i < len(reached); i++ {
		page := reached[i]
		for _, match := range link.FindAllStringSubmatch(prose(r.read(page)), -1) {
			text, target := match[1], match[2]
			if strings.Contains(target, "://") {
				continue
			}
			name, fault := r.follow(page, text, target)
			if fault != "" {
				faults = append(faults, fmt.Sprintf("%s links to %s, but %s", page, target, fault))
			}
			if isPage(name) && r.has(name) && !slices.Contains(reached, name) {
				reached = append(reached, name)
			}
		}
	}
	for _, page := range r.pages() {
		if !slices.Contains(reached, page) {
			faults = append(faults, "no links lead from the README to "+page)
		}
	}
	return faults
}

func TestLinksLeadSomewhere(t *testing.T) {
	for _, fault := range repository(t).linkFaults() {
		t.Error(fault)
	}
}

func TestTheRuleOfLinks(t *testing.T) {
	for readme, faults := range map[string]int{
		"[a](docs/a.md) [b](docs/a.md#each-parts-cost) [c](docs/a.md#each-parts-cost-1)": 0,
		"[a](docs/a.md) [b](https://example.org/) [`T.run`](a.go) [the file](a.go)":      0,
		"no link":                              1,
		"[a](docs/a.md) [b](docs/b.md)":        1,
		"[a](docs/a.md#not-a-heading)":         1,
		"[a](docs/a.md) [b](#each-parts-cost)": 1,
		"[a](docs/a.md) [`run`](a.go)":         1,
	} {
		sample := tree{t, fstest.MapFS{
			"README.md": {Data: []byte(readme)},
			"docs/a.md": {Data: []byte("# Each part's cost\n```\n# not a heading\n```\n## Each `part`'s cost\n[up](../README.md)")},
			"a.go":      {Data: []byte("package a; type T[K any] struct{}; func (*T[K]) run() {}")},
		}}
		if got := sample.linkFaults(); len(got) != faults {
			t.Errorf("in %q, want %d faults, and got %q", readme, faults, got)
		}
	}
}
