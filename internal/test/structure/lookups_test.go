package structure_test

import (
	"go/ast"
	"go/types"
	"slices"
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/source"
)

// lookups are the methods of meshcache.Store that ask what it holds.
var lookups = []string{"Each", "EachRecord", "Get", "Pins", "Read", "Record", "RecordsOf", "Shelf", "Wanting"}

// A lookupCheck finds look-ups whose error is dropped, so that a failing disk passes
// for one that holds nothing. It reports only what is certain: an error that is not
// assigned, or whose variable is never used but to be compared with nil.
type lookupCheck struct {
	store types.Type // *meshcache.Store
	info  *types.Info
}

// isLookup knows a look-up on the Store, on an interface that the Store satisfies,
// and through package local.
func (c lookupCheck) isLookup(e ast.Expr) bool {
	call, ok := e.(*ast.CallExpr)
	if !ok {
		return false
	}
	selector, ok := call.Fun.(*ast.SelectorExpr)
	if !ok {
		return false
	}
	f, ok := c.info.Uses[selector.Sel].(*types.Func)
	if !ok {
		return false
	}
	receiver := f.Signature().Recv()
	if receiver == nil {
		return f.Pkg().Path() == source.Module+"/internal/core/local"
	}
	return slices.Contains(lookups, f.Name()) && types.AssignableTo(c.store, receiver.Type())
}

func (c lookupCheck) dropped(f *ast.File) (found []ast.Node) {
	used := c.usedVariables(f)
	for node := range ast.Preorder(f) {
		switch node := node.(type) {
		case *ast.ExprStmt:
			if c.isLookup(node.X) {
				found = append(found, node)
			}
		case *ast.AssignStmt:
			target, isVariable := node.Lhs[len(node.Lhs)-1].(*ast.Ident)
			if isVariable && c.isLookup(node.Rhs[len(node.Rhs)-1]) && !used[c.info.ObjectOf(target)] {
				found = append(found, node)
			}
		}
	}
	return found
}

// usedVariables returns the variables that are named results, or that are used other
// than by being assigned to or compared with nil.
func (c lookupCheck) usedVariables(f *ast.File) map[types.Object]bool {
	used, ignored := map[types.Object]bool{}, map[ast.Expr]bool{}
	for node := range ast.Preorder(f) {
		switch node := node.(type) {
		case *ast.AssignStmt:
			for _, target := range node.Lhs {
				ignored[target] = true
			}
		case *ast.BinaryExpr:
			ignored[node.X] = c.info.Types[node.Y].IsNil()
		case *ast.Ident:
			v, ok := c.info.ObjectOf(node).(*types.Var)
			if !ok || node.Name == "_" {
				continue
			}
			isRead := c.info.Uses[node] != nil && !ignored[node]
			if isRead || v.Kind() == types.ResultVar {
				used[v] = true
			}
		}
	}
	return used
}

func TestNoLookUpDropsItsError(t *testing.T) {
	loaded := source.Load(t, source.Root(t))
	var store types.Type
	for _, p := range loaded {
		if p.PkgPath == source.Module+"/meshcache" {
			store = types.NewPointer(p.Types.Scope().Lookup("Store").Type())
		}
	}
	for _, p := range loaded {
		for _, f := range p.Syntax {
			for _, node := range (lookupCheck{store, p.TypesInfo}).dropped(f) {
				t.Errorf("%v: this reads a disk's error as \"not held\": use package local, and return or log the error", p.Fset.Position(node.Pos()))
			}
		}
	}
}

func TestTheRuleOfLookUps(t *testing.T) {
	const declarations = `package a
		type Store struct{}
		func (*Store) Get() (int, error) { return 0, nil }
		func (*Store) Sync() error { return nil }
		type other struct{}
		func (other) Get() (int, error) { return 0, nil }
		func log(error) {}
		func f(s *Store, narrow interface{ Get() (int, error) }, o other) (n int, result error) {`
	for body, want := range map[string]int{
		"if _, err := s.Get(); err != nil { log(err) }":      0,
		"if _, err := s.Get(); err != nil { return 0, err }": 0,
		"n, result = s.Get()":                                0,
		"n, _ = o.Get()":                                     0,
		"_ = s.Sync()":                                       0,
		"s.Get()":                                            1,
		"n, _ = s.Get()":                                     1,
		"n, _ = narrow.Get()":                                1,
		"c, _ := s.Get(); n = c":                             1,
		"if c, err := s.Get(); err == nil { n = c }":         1,
	} {
		f := parse(t, "a.go", declarations+body+"; return }")
		info := &types.Info{Types: map[ast.Expr]types.TypeAndValue{}, Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{}}
		p, err := new(types.Config).Check("a", f.positions, []*ast.File{f.File}, info)
		if err != nil {
			t.Fatal(err)
		}
		check := lookupCheck{types.NewPointer(p.Scope().Lookup("Store").Type()), info}
		if got := len(check.dropped(f.File)); got != want {
			t.Errorf("found %d dropped errors in %q, want %d", got, body, want)
		}
	}
}
