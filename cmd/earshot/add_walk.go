package main

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
)

// What became of an entry.
const (
	added     = "added"
	unchanged = "unchanged"
	skipped   = "skipped"
	failed    = "failed"
	untried   = "untried"
)

// An entry is something in a folder that is being added.
type entry struct {
	Path    string     `json:"path"`
	Name    string     `json:"name"`
	ID      content.ID `json:"id,omitzero"`
	Size    int64      `json:"size"`
	Outcome string     `json:"outcome"`
	Why     string     `json:"why,omitempty"`

	err error
}

func (e *entry) fail(err error) { e.Outcome, e.Why, e.err = failed, err.Error(), err }

// walkFolder lists a folder's entries, whose names start with prefix. It follows
// no link within the folder, since one could publish what lies outside it.
func walkFolder(folder, prefix string, hidden bool) (entries []*entry) {
	taken := map[string]bool{}
	var walk func(dir, prefix string)
	walk = func(dir, prefix string) {
		items, err := os.ReadDir(dir)
		if err != nil {
			entries = append(entries, &entry{Path: dir, Name: prefix})
			entries[len(entries)-1].fail(err)
		}
		for _, item := range items {
			e := &entry{Path: dir + item.Name(), Name: norm.NFC.String(prefix + item.Name()), Outcome: skipped}
			switch {
			case strings.HasPrefix(item.Name(), ".") && !hidden:
				e.Why = "it is hidden; --hidden includes it"
			case item.IsDir():
				walk(e.Path+string(filepath.Separator), e.Name+"/")
				continue
			case !item.Type().IsRegular():
				e.Why = "it is a link, or otherwise not a plain file"
			case taken[e.Name]:
				e.fail(errors.New("another file's name differs only in how its accents are composed; rename one"))
			default:
				taken[e.Name] = true
				e.prepare(item)
			}
			entries = append(entries, e)
		}
	}
	walk(strings.TrimRight(folder, string(filepath.Separator))+string(filepath.Separator), prefix)
	return entries
}

func (e *entry) prepare(item fs.DirEntry) {
	info, err := item.Info()
	if err = errors.Join(err, names.Check(e.Name)); err != nil {
		e.fail(err)
		return
	}
	e.Size, e.Outcome = info.Size(), untried
}
