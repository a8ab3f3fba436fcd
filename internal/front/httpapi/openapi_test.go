package httpapi_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

// An operation is what these tests read of one in the OpenAPI description.
type operation struct {
	OperationID string
	Security    []map[string]any
}

// needsToken is false if going without is one of the choices.
func (o operation) needsToken() bool { return len(o.Security) == 1 }

// described returns the description, and its operations by "METHOD /path".
func described(t *testing.T, r *nodetest.Router) (text []byte, operations map[string]operation) {
	t.Helper()
	var doc struct {
		Paths map[string]map[string]json.RawMessage
	}
	text, err := r.Get("/api/v1/openapi.json")
	if err != nil || json.Unmarshal(text, &doc) != nil {
		t.Fatalf("got %s, %v", text, err)
	}
	operations = map[string]operation{}
	for path, item := range doc.Paths {
		delete(item, "parameters")
		for method, raw := range item {
			var o operation
			if err := json.Unmarshal(raw, &o); err != nil {
				t.Fatalf("%s %s: %v", method, path, err)
			}
			operations[strings.ToUpper(method)+" "+path] = o
		}
	}
	return text, operations
}

func TestEveryRouteIsDescribed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := nodetest.New(t).StartGrid(1, 1, 1)[0]
		_, operations := described(t, r)
		for _, pattern := range r.Routes() {
			if route := strings.NewReplacer("...}", "}", "{$}", "").Replace(pattern); operations[route].OperationID == "" {
				t.Errorf("%s is not described. Add it to internal/front/httpapi/openapi/FEATURE.yaml, after the model of pins.yaml, "+
					"and the type of its answer to bodies in openapi.go.", route)
			}
		}
	})
}

func TestWhatIsDescribedIsSo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := nodetest.New(t).StartGrid(1, 1, 1)[0]
		_, operations := described(t, r)
		ids := map[string]bool{}
		for route, o := range operations {
			method, path, _ := strings.Cut(route, " ")
			w := httptest.NewRecorder()
			r.Handler.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), method, regexp.MustCompile(`{\w+}`).ReplaceAllString(path, "x"), nil))
			if w.Code == http.StatusMethodNotAllowed || w.Body.String() == "404 page not found\n" {
				t.Errorf("%s is described, but is no route", route)
			}
			if len(o.Security) < 2 && o.needsToken() != (w.Code == http.StatusUnauthorized) {
				t.Errorf("%s has the security %v, but answers %d without the token", route, o.Security, w.Code)
			}
			if ids[o.OperationID] {
				t.Errorf("two operations are called %s", o.OperationID)
			}
			ids[o.OperationID] = true
		}
	})
}

func TestTheDescriptionIsWhole(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		text, _ := described(t, nodetest.New(t).StartGrid(1, 1, 1)[0])
		var doc struct {
			Components map[string]map[string]json.RawMessage
		}
		if err := json.Unmarshal(text, &doc); err != nil {
			t.Fatal(err)
		}
		for _, ref := range regexp.MustCompile(`"#/components/(\w+)/(\w+)"`).FindAllStringSubmatch(string(text), -1) {
			if doc.Components[ref[1]][ref[2]] == nil {
				t.Errorf("there is no %s. If it is an answer, add its type to bodies in openapi.go.", ref[0])
			}
		}
		// In YAML's braces, a comma ends a text, and the rest becomes a key with no value.
		if stray := regexp.MustCompile(`"[^"]*":null`).Find(text); stray != nil {
			t.Errorf("%s wants quotes around its text", stray)
		}
		const want = `{"properties":{"id":{"type":"string"},"name":{"type":"string"},"size":{"format":"int64","type":"integer"}},"type":"object"}`
		if got := string(doc.Components["schemas"]["Pin"]); got != want {
			t.Errorf("a pin's schema is %s", got)
		}
	})
}

func TestEveryErrorCodeIsDescribed(t *testing.T) {
	source, err := os.ReadFile("../../api/errors.go")
	codes := regexp.MustCompile(`Code = "(\w+)"`).FindAllSubmatch(source, -1)
	if len(codes) == 0 {
		t.Fatalf("found no codes: %v", err)
	}
	synctest.Test(t, func(t *testing.T) {
		text, _ := described(t, nodetest.New(t).StartGrid(1, 1, 1)[0])
		for _, code := range codes {
			if !regexp.MustCompile(`[:,] ` + string(code[1]) + `[,.]`).Match(text) {
				t.Errorf("add %s to the codes in openapi/router.yaml", code[1])
			}
		}
	})
}
