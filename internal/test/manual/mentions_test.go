package manual_test

import (
	"fmt"
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"unicode/utf8"
)

var (
	pagePath = regexp.MustCompile(`\b(docs/[\w/-]+\.md)\b`)
	// relativePath leaves out a path that goes on with a wildcard or a variable.
	relativePath = regexp.MustCompile("(?m)(?:^|[\\s`'\"(])(?:\\./)?(\\w[\\w.-]*(?:/[\\w.-]+)+)(?:$|[\\s`'\"),:;])")
	makeCommand  = regexp.MustCompile("(?m)(?:`make|^\\s*make|\\$\\(MAKE\\)) ([a-z][a-z0-9-]*)")
	makeRule     = regexp.MustCompile(`(?m)^([a-z][a-z0-9-]*):`)
	testName     = regexp.MustCompile(`\b((?:Test|Benchmark|Fuzz)[A-Z]\w+)`)
	testFunc     = regexp.MustCompile(`(?m)^func ((?:Test|Benchmark|Fuzz)\w+)`)
	// goName ends a path to a package, as in internal/mesh/rpc.Method.
	goName = regexp.MustCompile(`\.\w*[A-Z]\w*$`)
)

// foreign has the paths and targets that are not this tree's.
var foreign = []string{
	"scripts/feeds", "defconfig", "image", // OpenWrt's SDK and ImageBuilder
	"scripts/post-upgrade", "scripts/postinst", "scripts/postrm", "scripts/prerm", // a package's staging folder
}

// ownFolder is left out, since its samples name things that do not exist.
const ownFolder = "internal/test/manual/"

// comments returns a Go file's comments. Its strings hold import paths and the names
// of tests' own files, which are not meant for a reader.
func (r tree) comments(name string) string {
	file, err := parser.ParseFile(token.NewFileSet(), name, r.read(name), parser.ParseComments|parser.SkipObjectResolution)
	if err != nil {
		r.t.Fatal(err)
	}
	var all strings.Builder
	for _, group := range file.Comments {
		all.WriteString(group.Text())
	}
	return all.String()
}

// linesWith keeps the lines that have any of the clues. Matching a pattern against the
// whole tree would take half a minute under the race detector.
func linesWith(text string, clues ...string) string {
	var kept strings.Builder
	for line := range strings.Lines(text) {
		if slices.ContainsFunc(clues, func(clue string) bool { return strings.Contains(line, clue) }) {
			kept.WriteString(line)
		}
	}
	return kept.String()
}

// defined returns the first group of each match in the files whose names end so.
func (r tree) defined(pattern *regexp.Regexp, clue string, endings ...string) (found []string) {
	for _, name := range r.names() {
		if slices.ContainsFunc(endings, func(ending string) bool { return strings.HasSuffix(name, ending) }) {
			found = append(found, captures(pattern, linesWith(r.read(name), clue))...)
		}
	}
	return found
}

// missingPaths returns the paths that start in a top-level folder and lead nowhere.
func (r tree) missingPaths(text string) (missing []string) {
	for _, named := range captures(relativePath, linesWith(text, "/")) {
		named = strings.TrimRight(named, "./") // a sentence's end, or Go's /...
		top, _, _ := strings.Cut(named, "/")
		info, err := fs.Stat(r.files, top)
		if err != nil || !info.IsDir() || isSkipped(top) {
			continue
		}
		if !r.has(named) && !r.has(goName.ReplaceAllString(named, "")) {
			missing = append(missing, named)
		}
	}
	return missing
}

func (r tree) mentionFaults() (faults []string) {
	targets, tests := r.defined(makeRule, ":", "Makefile", ".mk"), r.defined(testFunc, "*testing.", "_test.go", ".md")
	for _, name := range r.names() {
		text := r.read(name)
		if strings.HasPrefix(name, ownFolder) || !utf8.ValidString(text) {
			continue
		}
		missing := slices.DeleteFunc(captures(pagePath, linesWith(text, "docs/")), r.has)
		missing = append(missing, slices.DeleteFunc(captures(makeCommand, linesWith(text, "make ", "$(MAKE)")), func(target string) bool {
			return slices.Contains(targets, target)
		})...)
		if isPage(name) {
			// A pattern for -run may be only the start of a test's name.
			missing = append(missing, slices.DeleteFunc(captures(testName, text), func(start string) bool {
				return slices.ContainsFunc(tests, func(test string) bool { return strings.HasPrefix(test, start) })
			})...)
		}
		if path.Ext(name) == ".go" {
			text = r.comments(name)
		}
		missing = append(missing, r.missingPaths(text)...)

		for _, what := range slices.Compact(slices.Sorted(slices.Values(missing))) {
			if !slices.Contains(foreign, what) {
				faults = append(faults, fmt.Sprintf("%s names %s, which does not exist", name, what))
			}
		}
	}
	return faults
}

func TestPathsTargetsAndTestsThatAreNamedExist(t *testing.T) {
	for _, fault := range repository(t).mentionFaults() {
		t.Error(fault)
	}
}

func TestTheRuleOfMentions(t *testing.T) {
	for _, c := range []struct {
		file, text string
		faults     int
	}{
		{"README.md", "`make test` runs `TestRun` in ./internal/... and `internal/a.maxSize`, as docs/a.md says.", 0},
		{"README.md", "See internal/a. It reads /etc/internal/b, internal/*/c and either/or, to make sure.", 0},
		{"b.go", `package b; const sample = "internal/b"`, 0},
		{"README.md", "`make tests`", 1},
		{"README.md", "```\nmake tests\n```", 1},
		{"README.md", "`TestWalks`", 1},
		{"README.md", "`internal/b`", 1},
		{"README.md", "`internal/a/b.go`", 1},
		{"b.go", "package b // like internal/b.", 1},
		{"b.go", `package b; const hint = "read docs/b.md"`, 1},
		{"b.sh", `cat "$here/../docs/b.md"`, 1},
	} {
		sample := tree{t, fstest.MapFS{
			"Makefile":             {Data: []byte("test: ## Run the tests")},
			"docs/a.md":            {},
			"internal/a/a_test.go": {Data: []byte("package a\nfunc TestRuns(*testing.T) {}")},
			c.file:                 {Data: []byte(c.text)},
		}}
		if got := sample.mentionFaults(); len(got) != c.faults {
			t.Errorf("in %q, want %d faults, and got %q", c.text, c.faults, got)
		}
	}
}
