// Package metrics turns a router's status into Prometheus's text format.
//
// Every number and flag in the status becomes a metric, named for its place in
// the JSON, so a counter that is added there is never missed here.
package metrics

import (
	"cmp"
	"encoding"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/earshot-mesh/earshot/internal/api"
)

// ContentType is that of Text.
const ContentType = "text/plain; version=0.0.4; charset=utf-8"

// A family is a metric's samples, by their labels.
type family struct {
	metric
	samples map[string]float64
}

type families map[string]*family

// Text returns a status as metrics.
func Text(s api.Status) (text []byte) {
	all, r := families{}, &s.Router
	all.add("info", gauge("Always 1; the labels say which router this is."), []string{
		label("id", r.ID.String()), label("name", r.Name), label("version", r.Version),
		label("policy", r.Policy), label("forwarding", r.Forwarding), label("manager", s.Mesh.Manager.String()),
	}, 1)
	all.add("setup.no_cache", described["setup.no_cache"], nil, number(reflect.ValueOf(s.Setup.NoCache != "")))
	all.walk("", nil, reflect.ValueOf(s))

	for _, name := range slices.Sorted(maps.Keys(all)) {
		f := all[name]
		text = fmt.Appendf(text, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", name, f.help, f.kind)
		for _, labels := range slices.Sorted(maps.Keys(f.samples)) {
			text = fmt.Appendf(text, "%s%s %s\n", name, labels, strconv.FormatFloat(f.samples[labels], 'f', -1, 64))
		}
	}
	return text
}

// walk adds what lies at a path of the status, such as "cache.files".
func (all families) walk(path string, labels []string, v reflect.Value) {
	if _, isText := reflect.TypeAssert[encoding.TextMarshaler](v); isText {
		return // an id or a time
	}
	switch v.Kind() {
	case reflect.Pointer:
		if !v.IsNil() {
			all.walk(path, labels, v.Elem())
		}
	case reflect.Struct:
		for field, value := range v.Fields() {
			if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); field.IsExported() && key != "-" {
				all.walk(strings.Trim(path+"."+key, "."), labels, value)
			}
		}
	case reflect.Slice:
		if labelled[path] == nil {
			all.add(path, describe(path, v), labels, float64(v.Len()))
			break
		}
		for i := range v.Len() {
			more := slices.Clone(labels)
			for _, l := range labelled[path] {
				more = append(more, label(l.name, v.Index(i).FieldByName(l.field).String()))
			}
			all.walk(path, more, v.Index(i))
		}
	default:
		if v.Kind() == reflect.Bool || v.CanInt() || v.CanUint() || v.CanFloat() {
			all.add(path, describe(path, v), labels, number(v))
		}
	}
}

func (all families) add(path string, m metric, labels []string, value float64) {
	name := "earshot_" + cmp.Or(m.name, strings.ReplaceAll(path, ".", "_"))
	if m.kind == "counter" {
		name += "_total"
	}
	if all[name] == nil {
		all[name] = &family{m, map[string]float64{}}
	}
	set := ""
	if len(labels) > 0 {
		set = "{" + strings.Join(labels, ",") + "}"
	}
	all[name].samples[set] = value * cmp.Or(m.scale, 1)
}

func number(v reflect.Value) float64 {
	if v.Kind() != reflect.Bool {
		return v.Convert(reflect.TypeFor[float64]()).Float()
	} else if v.Bool() {
		return 1
	}
	return 0
}

var escaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

func label(name, value string) string {
	return name + `="` + escaper.Replace(strings.ToValidUTF8(value, "\ufffd")) + `"`
}
