package page

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/earshot-mesh/earshot/internal/api"
)

// A Query asks for a page of a folder's entries or, with Search, of the files
// anywhere under the folder whose names have all those words.
type Query struct {
	Folder, Search string
	Offset, Limit  int
}

// An index is the mesh's files, in the order that a person expects. It never changes.
type index struct {
	entries []entry
	all     api.Folder
	cause   string // why files may be missing
}

type entry struct {
	file   *api.File
	folded string
}

func newIndex(list api.Files) *index {
	files := list.Files
	x := &index{entries: make([]entry, len(files)), all: api.Folder{Files: len(files)}, cause: list.Cause}
	if list.Next != "" {
		x.cause = "the mesh has more names than this page can hold"
	}
	for i, f := range files {
		x.entries[i] = entry{&files[i], fold(f.Name)}
		x.all.Size += f.Size
	}
	slices.SortStableFunc(x.entries, func(a, b entry) int { return compareNaturally(a.folded, b.folded) })
	return x
}

func (x *index) browse(q Query) api.Listing {
	prefix := norm.NFC.String(strings.Trim(q.Folder, "/"))
	if prefix != "" {
		prefix += "/"
	}
	words := strings.Fields(fold(q.Search))
	folders, places := []api.Folder{}, map[string]int{}
	var files []*api.File
	for _, e := range x.entries {
		rest, inside := strings.CutPrefix(e.file.Name, prefix)
		if !inside || slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(e.folded, w) }) {
			continue
		}
		child, _, deeper := strings.Cut(rest, "/")
		if !deeper || len(words) > 0 {
			files = append(files, e.file)
			continue
		}
		i, known := places[child]
		if !known {
			i, places[child] = len(folders), len(folders)
			folders = append(folders, api.Folder{Name: prefix + child})
		}
		folders[i].Files++
		folders[i].Size += e.file.Size
	}

	l := api.Listing{
		Folders: window(folders, q.Offset, q.Limit), Files: []api.File{},
		Total: len(folders) + len(files), Library: x.all, Complete: x.cause == "", Cause: x.cause,
	}
	for _, f := range window(files, max(q.Offset-len(folders), 0), q.Limit-len(l.Folders)) {
		l.Files = append(l.Files, *f)
	}
	return l
}

func window[T any](s []T, offset, limit int) []T {
	s = s[min(offset, len(s)):]
	return s[:min(limit, len(s))]
}

// fold drops letter case, width and accents, which people leave out of a search.
// The marks of other scripts are parts of their letters, and stay.
func fold(text string) string {
	return norm.NFC.String(strings.Map(func(r rune) rune {
		if '\u0300' <= r && r <= '\u036f' {
			return -1
		}
		return unicode.ToLower(unicode.ToUpper(r))
	}, norm.NFKD.String(text)))
}

// compareNaturally puts "lesson 9" before "lesson 10".
func compareNaturally(a, b string) int {
	for a != "" && b != "" {
		i, j := digits(a), digits(b)
		order := cmp.Compare(a[0], b[0])
		if i > 0 && j > 0 {
			x, y := strings.TrimLeft(a[:i], "0"), strings.TrimLeft(b[:j], "0")
			order = cmp.Or(len(x)-len(y), strings.Compare(x, y))
		}
		if order != 0 {
			return order
		}
		a, b = a[max(i, 1):], b[max(j, 1):]
	}
	return len(a) - len(b)
}

func digits(s string) (n int) {
	for n < len(s) && '0' <= s[n] && s[n] <= '9' {
		n++
	}
	return n
}
