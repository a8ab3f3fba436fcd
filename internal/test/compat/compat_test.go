package compat_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/source"
)

var recordFrom = flag.String("record", "", "write the lists from the release in this `folder`, and check nothing")

// facts are lines of the form "subject: what is true of it".
type facts []string

func (f *facts) add(subject, format string, args ...any) {
	*f = append(*f, subject+": "+fmt.Sprintf(format, args...))
}

func (f facts) sorted() facts { return slices.Compact(slices.Sorted(slices.Values(f))) }

// A comparison reports whether a fact of the release is still true.
type comparison func(now facts, fact string) bool

func isListed(now facts, fact string) bool { return slices.Contains(now, fact) }

func TestTheReleasesPromisesAreKept(t *testing.T) {
	root := *recordFrom
	if root == "" {
		root = source.Root(t)
	}
	loaded := source.Load(t, root)
	earshot, lab := build(t, root, loaded)
	router := startRouter(t, earshot)

	for _, list := range []struct {
		name     string
		describe func(*testing.T) facts
		holds    comparison
	}{
		{"api", func(*testing.T) facts { return describeAPI(topLevel(loaded)) }, isListed},
		{"commands", func(t *testing.T) facts { return slices.Concat(earshot.commands(t), lab.commands(t)) }, isListed},
		{"settings", func(t *testing.T) facts { return slices.Concat(earshot.settings(t), variables(loaded)) }, isListed},
		{"routes", router.routes, isListed},
		{"bodies", router.bodies, isListed},
		{"objects", func(*testing.T) facts { return describeObjects(loaded) }, hasObject},
		{"metrics", func(t *testing.T) facts { return earshot.describe(t, "metrics") }, isListed},
	} {
		t.Run(list.name, func(t *testing.T) {
			now, path := list.describe(t).sorted(), filepath.Join("testdata", list.name+".txt")
			if *recordFrom != "" {
				must(t, os.WriteFile(path, []byte(strings.Join(now, "\n")+"\n"), 0o644))
				return
			}
			text, err := os.ReadFile(path)
			must(t, err)
			for _, complaint := range broken(lines(string(text)), now, list.holds) {
				t.Error(complaint)
			}
		})
	}
}

// broken returns a complaint for each of the release's facts that no longer holds.
func broken(release, now facts, holds comparison) (complaints []string) {
	for _, fact := range release {
		if holds(now, fact) {
			continue
		}
		subject, _, _ := strings.Cut(fact, ": ")
		complaint := "this is lost or changed since the release:\n\twas: " + fact
		for _, other := range now {
			if strings.HasPrefix(other, subject+": ") && !slices.Contains(release, other) {
				complaint += "\n\tnow: " + other
			}
		}
		complaints = append(complaints, complaint)
	}
	return complaints
}

func lines(text string) facts { return strings.Split(strings.TrimSpace(text), "\n") }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
