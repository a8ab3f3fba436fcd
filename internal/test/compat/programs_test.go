package compat_test

import (
	"context"
	"encoding/json"
	"fmt"
	"go/constant"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/tools/go/packages"

	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/test/source"
)

// timeout bounds a program that should have ended or answered at once.
const timeout = 2 * time.Minute

// A program is the path of a binary that can also describe itself.
type program string

// executeCall matches the call with which a program hands over to cobra.
var executeCall = regexp.MustCompile(`(\w+)\.(Execute(?:C|Context|ContextC)?)\(`)

// build compiles both programs with testdata/describe.go laid over their source.
// That reads the commands from cobra itself, since --help leaves out flags' types
// and all that is hidden.
func build(t *testing.T, root string, loaded []*packages.Package) (earshot, lab program) {
	dir := t.TempDir()
	overlay := map[string]string{}
	lay := func(path, text string) {
		overlay[path] = filepath.Join(dir, fmt.Sprint(len(overlay), ".go"))
		must(t, os.WriteFile(overlay[path], []byte(text), 0o600))
	}
	read := func(path string) string {
		text, err := os.ReadFile(path)
		must(t, err)
		return string(text)
	}
	for _, p := range loaded {
		switch folder, _ := source.Folder(p.PkgPath); {
		case strings.HasPrefix(folder, "cmd/"):
			lay(filepath.Join(root, folder, "compat_describe.go"), read("testdata/describe.go"))
			for _, path := range p.GoFiles {
				if text := read(path); executeCall.MatchString(text) {
					lay(path, executeCall.ReplaceAllString(text, "compatDescribe($1).$2("))
				}
			}
		case p.Name == "metrics":
			lay(filepath.Join(root, "cmd/earshot/compat_metrics.go"), strings.Replace(read("testdata/metrics.go"), "METRICS", p.PkgPath, 1))
		}
	}
	text, err := json.Marshal(map[string]any{"Replace": overlay})
	must(t, err)
	overlayFile := filepath.Join(dir, "overlay.json")
	must(t, os.WriteFile(overlayFile, text, 0o600))

	cmd := exec.CommandContext(t.Context(), "go", "build", "-trimpath", "-buildvcs=false", "-tags", labtest.BuildTags, "-ldflags", "-s -w",
		"-overlay", overlayFile, "-o", dir+"/", "./cmd/earshot", "./cmd/earshot-lab")
	cmd.Dir = root
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("build the programs: %v\n%s", err, out)
	}
	return program(filepath.Join(dir, "earshot")), program(filepath.Join(dir, "earshot-lab"))
}

// run gives the program no environment but env. With no HOME, its default folders
// are the same for every user.
func (p program) run(t *testing.T, env []string, args ...string) (output string, err error) {
	ctx, cancel := context.WithTimeout(t.Context(), timeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, string(p), args...)
	cmd.Env = append([]string{}, env...)
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func (p program) describe(t *testing.T, what string) facts {
	out, err := p.run(t, []string{"COMPAT_DESCRIBE=" + what})
	if err != nil {
		t.Fatalf("%s did not describe its %s: %v\n%s", filepath.Base(string(p)), what, err, out)
	}
	return lines(out)
}

func (p program) commands(t *testing.T) facts { return p.describe(t, "commands") }

// settings finds which keys and variables the daemon reads. It gives each of serve's
// flags a bad value by that way, and sees whether the daemon complains of the value.
func (p program) settings(t *testing.T) (found facts) {
	const bad = "\x7f"
	var keys, env []string
	for _, fact := range p.commands(t) {
		if rest, ok := strings.CutPrefix(fact, "earshot serve --"); ok && strings.Contains(rest, ": type ") {
			key, _, _ := strings.Cut(rest, ":")
			if key != "config" && key != "help" {
				keys, env = append(keys, key), append(env, variableOf(key)+"="+bad)
			}
		}
	}
	// The last flag is bad too, so that no daemon starts whatever else is ignored.
	complaints := func(env ...string) string {
		out, _ := p.run(t, env, "serve", "--listen", "nowhere")
		return out
	}

	out := complaints(env...)
	for _, key := range keys {
		if strings.Contains(out, variableOf(key)+": ") {
			found.add(key, "variable %s", variableOf(key))
		}
	}
	for _, format := range []struct{ name, file, header, line, hyphen string }{
		{"TOML", "earshot.toml", "", "%s = \"\\u007f\"\n", "-"},
		{"TOML", "earshot.toml", "", "%s = \"\\u007f\"\n", "_"},
		{"YAML", "earshot.yaml", "", "%s: \"\\u007f\"\n", "-"},
		{"UCI", "earshot", "config earshot 'main'\n", "option %s '" + bad + "'\n", "_"},
	} {
		path, text := filepath.Join(t.TempDir(), format.file), format.header
		for _, key := range keys {
			text += fmt.Sprintf(format.line, strings.ReplaceAll(key, "-", format.hyphen))
		}
		must(t, os.WriteFile(path, []byte(text), 0o600))
		out := complaints("EARSHOT_CONFIG=" + path)
		for _, key := range keys {
			if written := strings.ReplaceAll(key, "-", format.hyphen); strings.Contains(out, format.file+": "+written+": ") {
				found.add(key, "%s key %s", format.name, written)
			}
		}
	}
	return found
}

func variableOf(key string) string {
	return "EARSHOT_" + strings.ToUpper(strings.ReplaceAll(key, "-", "_"))
}

var variableName = regexp.MustCompile(`^(EARSHOT|LAB)_[A-Z_]+$`)

// variables lists the environment variables that the commands name in their source.
func variables(loaded []*packages.Package) (found facts) {
	for _, p := range loaded {
		if !strings.HasPrefix(p.PkgPath, source.Module+"/cmd/") {
			continue
		}
		for _, typed := range p.TypesInfo.Types {
			if typed.Value == nil || typed.Value.Kind() != constant.String {
				continue
			}
			if name := constant.StringVal(typed.Value); variableName.MatchString(name) {
				found.add(filepath.Base(p.PkgPath), "variable %s", name)
			}
		}
	}
	return found
}
