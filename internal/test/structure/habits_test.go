package structure_test

import (
	"go/ast"
	"go/token"
	"slices"
	"strings"
	"testing"
)

// hiddenWrites returns the statements in the headers of ifs and switches that do more
// than declare variables or set err. A reader takes a header for a question, and
// misses a write in it.
func hiddenWrites(f file) (found []ast.Node) {
	for node := range ast.Preorder(f.File) {
		var init ast.Stmt
		switch node := node.(type) {
		case *ast.IfStmt:
			init = node.Init
		case *ast.SwitchStmt:
			init = node.Init
		case *ast.TypeSwitchStmt:
			init = node.Init
		}
		if init != nil && !declaresOrSetsErr(init) {
			found = append(found, init)
		}
	}
	return found
}

func declaresOrSetsErr(s ast.Stmt) bool {
	assignment, ok := s.(*ast.AssignStmt)
	if !ok {
		return false
	}
	isOther := func(target ast.Expr) bool {
		name, ok := target.(*ast.Ident)
		return !ok || !slices.Contains([]string{"err", "_"}, name.Name)
	}
	return assignment.Tok == token.DEFINE || !slices.ContainsFunc(assignment.Lhs, isOther)
}

func TestNoHeaderHidesAWrite(t *testing.T) {
	for _, f := range parseTree(t) {
		for _, node := range hiddenWrites(f) {
			t.Errorf("%v: move this statement out of the header, to a line of its own", f.place(node))
		}
	}
}

func TestTheRuleOfHeaders(t *testing.T) {
	for statement, want := range map[string]int{
		"if n := f(); n > 0 {}":            0,
		"if err = f(); err != nil {}":      0,
		"if _, err = f(); err != nil {}":   0,
		"for i = 0; i < n; i++ {}":         0,
		"if n, err = f(); err != nil {}":   1,
		"if x.err = f(); x.err != nil {}":  1,
		"if a = append(a, 1); c {}":        1,
		"if delete(m, k); c {}":            1,
		"if c {} else if n++; c {}":        1,
		"switch n += 2; {}":                1,
		"switch f(); x.(type) {}":          1,
		"go func() { if ch <- 1; c {} }()": 1,
	} {
		if got := len(hiddenWrites(parse(t, "a.go", "package a; func f() {"+statement+"}"))); got != want {
			t.Errorf("found %d writes in %q, want %d", got, statement, want)
		}
	}
}

// embeddedConfigs returns the fields that embed a Config. A part that does so has all
// that its maker had, and shows it to everyone, so nobody can tell what it uses.
func embeddedConfigs(f file) (found []ast.Node) {
	for node := range ast.Preorder(f.File) {
		s, ok := node.(*ast.StructType)
		if !ok {
			continue
		}
		for _, field := range s.Fields.List {
			if len(field.Names) == 0 && strings.HasSuffix(strings.ToLower(typeName(field.Type)), "config") {
				found = append(found, field)
			}
		}
	}
	return found
}

func typeName(e ast.Expr) string {
	switch e := e.(type) {
	case *ast.Ident:
		return e.Name
	case *ast.SelectorExpr:
		return e.Sel.Name
	case *ast.StarExpr:
		return typeName(e.X)
	case *ast.IndexExpr:
		return typeName(e.X)
	case *ast.IndexListExpr:
		return typeName(e.X)
	}
	return ""
}

func TestNoStructEmbedsAConfig(t *testing.T) {
	for _, f := range parseTree(t) {
		for _, node := range embeddedConfigs(f) {
			t.Errorf("%v: keep what this type uses in fields of its own, and do not embed the Config", f.place(node))
		}
	}
}

func TestTheRuleOfConfigs(t *testing.T) {
	for field, want := range map[string]int{
		"config Config": 0, "sync.Mutex": 0,
		"Config": 1, "*Config": 1, "rpc.Config": 1, "ProberConfig": 1, "Config[K, V]": 1, "inner struct{ config }": 1,
	} {
		if got := len(embeddedConfigs(parse(t, "a.go", "package a; type T struct {"+field+"}"))); got != want {
			t.Errorf("found %d Configs in %q, want %d", got, field, want)
		}
	}
}
