package manual_test

import (
	"go/constant"
	"go/types"
	"io/fs"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"

	"github.com/earshot-mesh/earshot/internal/daemon/config"
	"github.com/earshot-mesh/earshot/internal/test/source"
)

// compare reports each line that is only on the page or only in the code.
func compare(t *testing.T, page string, stated, actual []string) {
	t.Helper()
	if len(actual) == 0 {
		t.Fatal("found nothing in the code to compare with")
	}
	for _, line := range actual {
		if !slices.Contains(stated, line) {
			t.Errorf("%s lacks: %s", page, line)
		}
	}
	for i, line := range stated {
		if !slices.Contains(actual, line) {
			t.Errorf("%s has, but the code does not: %s", page, line)
		}
		if slices.Contains(stated[:i], line) {
			t.Errorf("%s has twice: %s", page, line)
		}
	}
}

// byMachine has the page's words for the defaults that differ between machines.
var byMachine = map[string]string{"name": "the host's name", "data-dir": "see below"}

func statedDefault(flag *pflag.Flag) string {
	switch {
	case byMachine[flag.Name] != "":
		return byMachine[flag.Name]
	case flag.DefValue == "", flag.DefValue == "[]":
		return "none"
	}
	return code(flag.DefValue)
}

func TestTheTablesOfSettingsAreTrue(t *testing.T) {
	const page = "docs/reference/settings.md"
	var stated, actual []string
	for _, row := range rows(repository(t).read(page), "| Flag | Variable | Key | Default | Meaning |") {
		if len(row) != 5 || row[4] == "" {
			t.Fatalf("want five cells, the last with a meaning, and got %q", row)
		}
		stated = append(stated, strings.Join(row[:4], " | "))
	}
	flags := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	config.Flags(flags)
	flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Name == "config" {
			return // It names the file, so it has no key there, and has a section of its own.
		}
		key := strings.ReplaceAll(flag.Name, "-", "_")
		cells := []string{code("--" + flag.Name), code("EARSHOT_" + strings.ToUpper(key)), code(key), statedDefault(flag)}
		actual = append(actual, strings.Join(cells, " | "))
	})
	compare(t, page, stated, actual)
}

func TestTheTableOfMethodsIsTrue(t *testing.T) {
	const page, folder = "docs/reference/protocol.md", "internal/mesh/rpc"
	r := repository(t)
	var stated, actual []string
	for _, row := range rows(r.read(page), "| Number | Method |") {
		stated = append(stated, row[0]+" | "+row[1])
	}
	rpc, err := newConstants(t).Import(source.Module + "/" + folder)
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range r.declarations(folder + "/methods.go") {
		if c, ok := rpc.Scope().Lookup(name).(*types.Const); ok && c.Exported() {
			actual = append(actual, constant.ToInt(c.Val()).String()+" | "+code(name))
		}
	}
	compare(t, page, stated, actual)
}

const needsToken = " 🔑"

// describedRoutes returns the routes of the OpenAPI description, which httpapi's own
// tests hold to its handlers. They are written as the page has them.
func (r tree) describedRoutes() (routes []string) {
	names, err := fs.Glob(r.files, "internal/front/httpapi/openapi/*.yaml")
	if err != nil {
		r.t.Fatal(err)
	}
	parameter := regexp.MustCompile(`{\w+}`)
	for _, name := range names {
		var part struct {
			Paths map[string]map[string]yaml.Node
		}
		if err := yaml.Unmarshal([]byte(r.read(name)), &part); err != nil {
			r.t.Fatal(err)
		}
		for path, methods := range part.Paths {
			path = parameter.ReplaceAllStringFunc(path, func(p string) string { return strings.ToUpper(strings.Trim(p, "{}")) })
			delete(methods, "parameters")
			for _, method := range slices.Sorted(maps.Keys(methods)) {
				routes = append(routes, strings.ToUpper(method)+" "+path+r.markOf(methods[method]))
			}
		}
	}
	return routes
}

// markOf gives no mark to an operation for which going without the token is a choice.
func (r tree) markOf(node yaml.Node) string {
	var operation struct{ Security []any }
	if err := node.Decode(&operation); err != nil {
		r.t.Fatal(err)
	}
	if len(operation.Security) == 1 {
		return needsToken
	}
	return ""
}

func TestTheTablesOfRoutesAreTrue(t *testing.T) {
	const page = "docs/reference/http.md"
	r := repository(t)
	var stated []string
	for _, row := range rows(r.read(page), "| Route | Answer |") {
		for _, route := range captures(codeSpan, row[0]) {
			route, _, _ = strings.Cut(route, "?")
			if strings.HasSuffix(row[0], needsToken) {
				route += needsToken
			}
			stated = append(stated, route)
		}
	}
	compare(t, page, stated, r.describedRoutes())
}
