package chaos

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

const (
	daemonPackage = "github.com/earshot-mesh/earshot/cmd/earshot"
	probeImport   = `import chaosprobe "github.com/earshot-mesh/earshot/internal/lab/chaos/probe"`

	// ownSources lists the files of this module that go into a package.
	ownSources = `{{if and .Module .Module.Main}}{{range .GoFiles}}{{$.Dir}}/{{.}}{{"\n"}}{{end}}{{end}}`
)

var (
	clockCall     = regexp.MustCompile(`\btime\.(Now|Since|Until)\b`)
	packageClause = regexp.MustCompile(`(?m)^package \w+`)
)

// Build makes a daemon in dir whose own code reads the probe's clock, and returns
// its path. The sources change only in an overlay, so a release has no such hook.
func Build(ctx context.Context, dir, tags string) (string, error) {
	sources, err := goTool(ctx, "list", "-deps", "-tags", tags, "-f", ownSources, daemonPackage)
	if err != nil {
		return "", err
	}
	changed := map[string][]byte{}
	var last string // a file of the main package, which is listed after all that it needs
	for line := range strings.Lines(sources) {
		if line == "\n" {
			continue
		}
		last = strings.TrimSuffix(line, "\n")
		source, err := os.ReadFile(last)
		if err != nil {
			return "", err
		}
		if clockCall.Match(source) {
			changed[last] = withProbeClock(source)
		}
	}
	changed[filepath.Join(filepath.Dir(last), "chaos_probe.go")] = []byte("package main\n" + probeImport + "\nfunc init() { go chaosprobe.Serve() }\n")

	overlay, err := writeOverlay(dir, changed)
	if err != nil {
		return "", err
	}
	daemon := filepath.Join(dir, "earshot")
	_, err = goTool(ctx, "build", "-trimpath", "-buildvcs=false", "-tags", tags, "-overlay", overlay, "-o", daemon, daemonPackage)
	return daemon, err
}

// withProbeClock keeps the line numbers, for the sake of stack traces.
func withProbeClock(source []byte) []byte {
	source = clockCall.ReplaceAll(source, []byte("chaosprobe.$1"))
	end := packageClause.FindIndex(source)[1]
	return fmt.Appendf(nil, "%s; %s%s\nvar _, _ = time.Second, chaosprobe.Now\n", source[:end], probeImport, source[end:])
}

func writeOverlay(dir string, files map[string][]byte) (string, error) {
	replace := map[string]string{}
	for path, source := range files {
		replace[path] = filepath.Join(dir, fmt.Sprint(len(replace), ".go"))
		if err := os.WriteFile(replace[path], source, 0o600); err != nil {
			return "", err
		}
	}
	text, err := json.Marshal(map[string]any{"Replace": replace})
	if err != nil {
		return "", err
	}
	overlay := filepath.Join(dir, "overlay.json")
	return overlay, os.WriteFile(overlay, text, 0o600)
}

func goTool(ctx context.Context, args ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("go %s: %w\n%s", args[0], err, &stderr)
	}
	return string(out), nil
}
