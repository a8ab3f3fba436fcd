package metrics

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os/exec"
	"reflect"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
)

// fill gives every field a value of its own, and every list two items.
func fill(v reflect.Value, next *int64) {
	*next += 8
	switch {
	case !v.CanSet():
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), next)
	case v.Kind() == reflect.Struct:
		for _, field := range v.Fields() {
			fill(field, next)
		}
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 2, 2))
		fill(v.Index(0), next)
		fill(v.Index(1), next)
	case v.Kind() == reflect.Map:
		key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		fill(key, next)
		fill(value, next)
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(key, value)
	case v.Kind() == reflect.String:
		v.SetString(fmt.Sprint("a \"b\" \\ \n\xff", *next))
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	default:
		v.Set(reflect.ValueOf(*next).Convert(v.Type()))
	}
}

func fullStatus() (s api.Status) {
	fill(reflect.ValueOf(&s).Elem(), new(int64(1000)))
	return s
}

// eachLeaf visits the values and lists in decoded JSON.
func eachLeaf(path string, v any, visit func(path string, v any)) {
	visit(path, v)
	switch v := v.(type) {
	case map[string]any:
		for key, inner := range v {
			eachLeaf(strings.TrimPrefix(path+"."+key, "."), inner, visit)
		}
	case []any:
		for _, inner := range v {
			eachLeaf(path, inner, visit)
		}
	}
}

func TestEveryNumberOfTheStatusIsAMetric(t *testing.T) {
	var status any
	encoded, err := json.Marshal(fullStatus())
	if err != nil || json.Unmarshal(encoded, &status) != nil {
		t.Fatal(err)
	}
	text, paths := string(Text(fullStatus())), map[string]bool{}
	eachLeaf("", status, func(path string, v any) {
		paths[path] = true
		if n, ok := v.(float64); ok && !strings.Contains(text, fmt.Sprintf(" %.0f\n", n*max(described[path].scale, 1))) {
			t.Errorf("no metric has %s; if it is in a list, add that to labelled", path)
		}
	})
	for path := range described {
		if !paths[path] {
			t.Errorf("%s is described, but is not in the status", path)
		}
	}
}

func TestNames(t *testing.T) {
	var s api.Status
	s.Router.Name, s.Cache.Size, s.Web.SavedBytes, s.Frames.WrongKey = `roof "2"`, 1<<40, 5, 3
	s.Interfaces = []api.Interface{{Name: "mesh0", Role: api.RoleMesh, InUse: true, MulticastRate: 6}}
	text := string(Text(s))
	for _, want := range []string{
		`name="roof \"2\""`,
		"# TYPE earshot_cache_size_bytes gauge\nearshot_cache_size_bytes 1099511627776\n",
		"# TYPE earshot_web_saved_bytes_total counter\nearshot_web_saved_bytes_total 5\n",
		"\nearshot_frames_dropped_wrong_key_total 3\n",
		"\nearshot_setup_no_cache 0\n",
		`earshot_interfaces_in_use{interface="mesh0",role="mesh"} 1`,
		`earshot_interfaces_multicast_bytes_per_second{interface="mesh0",role="mesh"} 750000`,
	} {
		if !strings.Contains(text, want) {
			t.Errorf("%q is missing", want)
		}
	}
}

func TestPromtoolAccepts(t *testing.T) {
	var why bytes.Buffer
	need := exec.CommandContext(t.Context(), "../../../scripts/need-promtool.sh")
	need.Stderr = &why
	path, err := need.Output()
	if err != nil {
		t.Fatalf("get promtool: %v\n%s", err, &why)
	}
	for _, s := range []api.Status{{}, fullStatus()} {
		check := exec.CommandContext(t.Context(), strings.TrimSpace(string(path)), "check", "metrics")
		check.Stdin = bytes.NewReader(Text(s))
		if out, err := check.CombinedOutput(); err != nil {
			t.Errorf("%v; give these names that suit Prometheus in described.go:\n%s", err, out)
		}
	}
}
