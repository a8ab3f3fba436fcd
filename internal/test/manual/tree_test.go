package manual_test

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/source"
)

// A tree is the repository, or a sample that stands in for it.
type tree struct {
	t     *testing.T
	files fs.FS
}

func repository(t *testing.T) tree { return tree{t, os.DirFS(source.Root(t))} }

func (r tree) read(name string) string {
	r.t.Helper()
	text, err := fs.ReadFile(r.files, name)
	if err != nil {
		r.t.Fatal(err)
	}
	return string(text)
}

func (r tree) has(name string) bool {
	_, err := fs.Stat(r.files, name)
	return err == nil
}

// names returns the files that people write, and leaves out what is built or fetched.
func (r tree) names() (names []string) {
	r.t.Helper()
	err := fs.WalkDir(r.files, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && isSkipped(name):
			return fs.SkipDir
		case entry.Type().IsRegular():
			names = append(names, name)
		}
		return nil
	})
	if err != nil {
		r.t.Fatal(err)
	}
	return names
}

func isSkipped(folder string) bool {
	if folder == "." || folder == ".ci" {
		return false
	}
	base := path.Base(folder)
	return strings.HasPrefix(base, ".") || slices.Contains([]string{"bin", "dist", "node_modules", "testdata"}, base)
}

func isPage(name string) bool {
	return name == "README.md" || (strings.HasPrefix(name, "docs/") && path.Ext(name) == ".md")
}

func (r tree) pages() []string {
	return slices.DeleteFunc(r.names(), func(name string) bool { return !isPage(name) })
}

var (
	codeBlock = regexp.MustCompile("(?ms)^```.*?^```")
	codeSpan  = regexp.MustCompile("`([^`]+)`")
)

// prose returns a page without its fenced blocks, in which a # starts no heading.
func prose(page string) string { return codeBlock.ReplaceAllString(page, "") }

// captures returns the first group of each match.
func captures(pattern *regexp.Regexp, text string) (found []string) {
	for _, match := range pattern.FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

// rows returns the cells of each row of every table whose header starts so.
func rows(page, header string) (found [][]string) {
	for table := range strings.SplitSeq(page, "\n\n") {
		if !strings.HasPrefix(table, header) {
			continue
		}
		lines := strings.Split(strings.TrimSpace(table), "\n")
		for _, line := range lines[2:] {
			cells := strings.Split(strings.Trim(line, "|"), "|")
			for i := range cells {
				cells[i] = strings.TrimSpace(cells[i])
			}
			found = append(found, cells)
		}
	}
	return found
}

func code(text string) string { return "`" + text + "`" }
