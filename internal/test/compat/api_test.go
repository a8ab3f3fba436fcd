package compat_test

import (
	"fmt"
	"go/types"
	"strings"

	"golang.org/x/tools/go/packages"

	"github.com/earshot-mesh/earshot/internal/test/source"
)

// topLevel returns the packages that another module can import.
func topLevel(loaded []*packages.Package) (public []*types.Package) {
	for _, p := range loaded {
		if p.Name != "main" && !strings.Contains(p.PkgPath+"/", "/internal/") {
			public = append(public, p.Types)
		}
	}
	return public
}

// An apiWalk describes exported declarations, and every type of ours that they lead
// to. It names a type as an importer would, and not by where it is declared, so a
// type may move behind an alias, or from one inner package to another.
type apiWalk struct {
	facts
	// publicNames has the exported name that denotes a type, where there is one.
	publicNames map[*types.TypeName]string
	visited     map[*types.TypeName]bool
}

func describeAPI(public []*types.Package) facts {
	var exported []types.Object
	for _, p := range public {
		for _, name := range p.Scope().Names() {
			if object := p.Scope().Lookup(name); object.Exported() {
				exported = append(exported, object)
			}
		}
	}
	w := &apiWalk{publicNames: map[*types.TypeName]string{}, visited: map[*types.TypeName]bool{}}
	for _, object := range exported {
		declared, isType := object.(*types.TypeName)
		named, isNamed := types.Unalias(object.Type()).(*types.Named)
		if !isType || !isNamed || named.TypeArgs().Len() > 0 {
			continue
		}
		if w.publicNames[named.Obj()] == "" || !declared.IsAlias() {
			w.publicNames[named.Obj()] = qualified(object)
		}
	}
	for _, object := range exported {
		name, typ := qualified(object), w.spell(object.Type())
		switch object := object.(type) {
		case *types.Const:
			w.add(name, "const %s = %s", typ, object.Val().ExactString())
		case *types.Var:
			w.add(name, "var %s", typ)
		case *types.Func:
			w.add(name, "%s", typ)
		case *types.TypeName:
			if typ != name {
				w.add(name, "alias of %s", typ)
			}
		}
	}
	return w.facts
}

func qualified(object types.Object) string {
	if object.Pkg() == nil {
		return object.Name()
	}
	folder, _ := source.Folder(object.Pkg().Path())
	return folder + "." + object.Name()
}

// spell writes a type without its parameters' names, which no caller depends on.
func (w *apiWalk) spell(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Basic:
		return types.Typ[t.Kind()].Name() // since byte and uint8 are one type
	case *types.Named:
		return w.spellNamed(t)
	case *types.TypeParam:
		return fmt.Sprint("T", t.Index())
	case *types.Pointer:
		return "*" + w.spell(t.Elem())
	case *types.Slice:
		return "[]" + w.spell(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), w.spell(t.Elem()))
	case *types.Map:
		return fmt.Sprintf("map[%s]%s", w.spell(t.Key()), w.spell(t.Elem()))
	case *types.Chan:
		arrows := map[types.ChanDir]string{types.SendRecv: "chan ", types.SendOnly: "chan<- ", types.RecvOnly: "<-chan "}
		return arrows[t.Dir()] + w.spell(t.Elem())
	case *types.Signature:
		return "func" + w.spellSignature(t)
	case *types.Interface:
		return w.spellInterface(t)
	case *types.Struct:
		var fields []string
		for field := range t.Fields() {
			fields = append(fields, field.Name()+" "+w.spell(field.Type()))
		}
		return "struct{" + strings.Join(fields, "; ") + "}"
	}
	return t.String()
}

func (w *apiWalk) spellNamed(t *types.Named) string {
	object := t.Obj()
	name := qualified(object)
	if object.Pkg() != nil && strings.HasPrefix(object.Pkg().Path(), source.Module+"/") {
		name = w.publicNames[object]
		if name == "" {
			name = "internal." + object.Name()
		}
		if !w.visited[object] {
			w.visited[object] = true
			w.describeType(name, t.Origin())
		}
	}
	for argument := range t.TypeArgs().Types() {
		name += "[" + w.spell(argument) + "]"
	}
	return name
}

func (w *apiWalk) spellSignature(s *types.Signature) string {
	spellAll := func(tuple *types.Tuple) (spelt []string) {
		for v := range tuple.Variables() {
			spelt = append(spelt, w.spell(v.Type()))
		}
		return spelt
	}
	params, results := spellAll(s.Params()), spellAll(s.Results())
	if last := len(params) - 1; s.Variadic() {
		params[last] = "..." + strings.TrimPrefix(params[last], "[]")
	}
	text := w.spellConstraints(s.TypeParams()) + "(" + strings.Join(params, ", ") + ")"
	if len(results) > 0 {
		text += " (" + strings.Join(results, ", ") + ")"
	}
	return text
}

func (w *apiWalk) spellConstraints(params *types.TypeParamList) (text string) {
	for p := range params.TypeParams() {
		text += "[" + w.spell(p.Constraint()) + "]"
	}
	return text
}

// spellInterface gives all methods in one fact, because a method that is added
// breaks those who implement the interface.
func (w *apiWalk) spellInterface(t *types.Interface) string {
	if !t.IsMethodSet() {
		return t.String()
	}
	var methods []string
	for m := range t.Methods() {
		methods = append(methods, m.Name()+w.spellSignature(m.Signature()))
	}
	return "interface{" + strings.Join(methods, "; ") + "}"
}

func (w *apiWalk) describeType(name string, t *types.Named) {
	kind := "struct"
	if _, isStruct := t.Underlying().(*types.Struct); !isStruct {
		kind = w.spell(t.Underlying())
	}
	w.add(name, "type%s %s", w.spellConstraints(t.TypeParams()), kind)
	if types.IsInterface(t) {
		return
	}
	if types.Comparable(t) {
		w.add(name, "comparable")
	}
	w.describeFields(name, t, t, map[types.Type]bool{})
	for receiver, prefix := range map[types.Type]string{t: "", types.NewPointer(t): "*"} {
		for m := range types.NewMethodSet(receiver).Methods() {
			if m.Obj().Exported() {
				w.add(name+"."+m.Obj().Name(), "method of %s%s %s", prefix, name, w.spell(m.Type()))
			}
		}
	}
}

// describeFields describes the fields of inner that can be selected on outer, which
// is inner itself or a type that embeds it.
func (w *apiWalk) describeFields(name string, outer, inner types.Type, seen map[types.Type]bool) {
	s, isStruct := indirect(inner).Underlying().(*types.Struct)
	if !isStruct || seen[s] {
		return
	}
	seen[s] = true
	for i := range s.NumFields() {
		field := s.Field(i)
		selected, _, _ := types.LookupFieldOrMethod(outer, true, field.Pkg(), field.Name())
		if field.Exported() && selected == field {
			subject, kind := name+"."+field.Name(), w.spell(field.Type())
			w.add(subject, "field %s", kind)
			if inner == outer {
				w.add(subject, "can be set in a literal")
			}
			if s.Tag(i) != "" {
				w.add(subject, "tag %s", s.Tag(i))
			}
		}
		if field.Embedded() {
			w.describeFields(name, outer, field.Type(), seen)
		}
	}
}

func indirect(t types.Type) types.Type {
	if pointer, ok := types.Unalias(t).(*types.Pointer); ok {
		return pointer.Elem()
	}
	return t
}
