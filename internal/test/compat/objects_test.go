package compat_test

import (
	"go/ast"
	"go/types"
	"reflect"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
)

// describeObjects lists the keys of every struct that has JSON tags. That takes in
// what the commands print with --json, and the JSON files that they read and write.
func describeObjects(loaded []*packages.Package) (objects facts) {
	for _, p := range loaded {
		if strings.Contains(p.PkgPath, "/internal/test/") {
			continue
		}
		for _, file := range p.Syntax {
			for node := range ast.Preorder(file) {
				literal, isStruct := node.(*ast.StructType)
				if !isStruct {
					continue
				}
				s := p.TypesInfo.TypeOf(literal).(*types.Struct)
				if strings.Contains(s.String(), `json:\"`) {
					objects.add("an object in package "+p.Name, "%s", strings.Join(keysOf(s), " "))
				}
			}
		}
	}
	return objects
}

// hasObject reports whether any one struct still has all the keys of one of the
// release's. No reader of the JSON sees a struct's name or package, so they may change.
func hasObject(now facts, fact string) bool {
	keys := func(fact string) []string {
		_, list, _ := strings.Cut(fact, ": ")
		return strings.Fields(list)
	}
	return slices.ContainsFunc(now, func(other string) bool {
		have := keys(other)
		return !slices.ContainsFunc(keys(fact), func(key string) bool { return !slices.Contains(have, key) })
	})
}

// keysOf returns a struct's keys as "key,options=kind".
func keysOf(s *types.Struct) (keys []string) {
	for i := range s.NumFields() {
		field, tag := s.Field(i), reflect.StructTag(s.Tag(i)).Get("json")
		inner, isStruct := indirect(field.Type()).Underlying().(*types.Struct)
		unnamed := tag == "" || tag[0] == ','
		switch {
		case field.Embedded() && isStruct && unnamed:
			keys = append(keys, keysOf(inner)...)
		case !field.Exported() || tag == "-":
		case unnamed:
			keys = append(keys, field.Name()+tag+"="+jsonKind(field.Type()))
		default:
			keys = append(keys, tag+"="+jsonKind(field.Type()))
		}
	}
	slices.Sort(keys)
	return keys
}

func jsonKind(t types.Type) string {
	if method, _, _ := types.LookupFieldOrMethod(t, true, nil, "MarshalText"); method != nil {
		return "string"
	}
	switch t := t.Underlying().(type) {
	case *types.Pointer:
		return jsonKind(t.Elem())
	case *types.Slice:
		return "[]" + jsonKind(t.Elem())
	case *types.Array:
		return "[]" + jsonKind(t.Elem())
	case *types.Map:
		return "{}" + jsonKind(t.Elem())
	case *types.Struct:
		return "object"
	case *types.Basic:
		switch {
		case t.Info()&types.IsInteger != 0:
			return "integer"
		case t.Info()&types.IsFloat != 0:
			return "number"
		}
		return t.Name()
	}
	return "any"
}
