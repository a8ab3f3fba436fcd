package rpc

import (
	"go/ast"
	"go/constant"
	"go/parser"
	"go/token"
	"go/types"
	"math"
	"testing"
)

// Handle panics on a second handler for one number, but only on a router that runs both
// features. This reads the table itself, so a new method needs no line here.
func TestNoTwoMethodsShareANumber(t *testing.T) {
	files := token.NewFileSet()
	source, err := parser.ParseFile(files, "methods.go", nil, 0)
	if err != nil {
		t.Fatal(err)
	}
	table, err := new(types.Config).Check("rpc", files, []*ast.File{source}, nil)
	if err != nil {
		t.Fatal(err)
	}
	names := map[uint64]string{}
	for _, name := range table.Scope().Names() {
		method, ok := table.Scope().Lookup(name).(*types.Const)
		if !ok {
			t.Fatalf("%s is not a constant", name)
		}
		number, exact := constant.Uint64Val(method.Val())
		if !exact || number > math.MaxUint8 {
			t.Errorf("%s is %v, which does not fit a byte", name, method.Val())
		}
		if other, taken := names[number]; taken {
			t.Errorf("%s and %s are both method %d", other, name, number)
		}
		names[number] = name
	}
	if names[LookUp] != "LookUp" {
		t.Errorf("the table was misread as %v", names)
	}
}
