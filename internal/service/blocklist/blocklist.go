// Package blocklist keeps the names and ids that this router's operator has blocked.
//
// A [List] only remembers and answers. It needs no other part, so it is opened first
// and handed to all that must refuse a file. The library's Blocker is what deletes
// the copies, and follows a blocked name to its new versions.
package blocklist

import (
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"maps"
	"os"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/durable"
	"github.com/earshot-mesh/earshot/internal/base/textfile"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
)

const (
	// maxEntries is the most names and ids that a router blocks.
	maxEntries = 4096
	// maxVersions is how many of a blocked name's latest files stay blocked.
	maxVersions = 8
	maxFileSize = 16 << 20
)

// Errors from a List.
var (
	ErrNotBlocked = errors.New("not blocked on this router")
	ErrFull       = errors.New("this router has too many blocks")
)

// An Entry is a name, or one file, that this router neither keeps nor serves. The
// list's file is a JSON array of them.
type Entry struct {
	Name string `json:"name,omitempty"`
	// IDs has the file, or those that the name has been seen to stand for.
	IDs []content.ID `json:"ids"`
}

// A List is the entries, and the file in which they are kept. Transfers read it, so
// reading never waits: each change makes a new snapshot.
type List struct {
	path     string
	changing sync.Mutex
	current  atomic.Pointer[snapshot]
}

// A snapshot never changes.
type snapshot struct {
	byKey map[string]Entry // by a name's key, or by idKey
	files map[content.ID]bool
}

func idKey(id content.ID) string { return "id/" + id.String() }

func newSnapshot(byKey map[string]Entry) *snapshot {
	s := &snapshot{byKey, map[content.ID]bool{}}
	for _, e := range byKey {
		for _, id := range e.IDs {
			s.files[id] = true
		}
	}
	return s
}

func (s *snapshot) entries() []Entry {
	entries := []Entry{}
	for _, key := range slices.Sorted(maps.Keys(s.byKey)) {
		entries = append(entries, s.byKey[key])
	}
	return entries
}

// Open reads the list at path, which need not exist. If the file is damaged, it
// returns an error and also an empty List, whose first change overwrites the file.
func Open(path string) (*List, error) {
	l := &List{path: path}
	byKey, err := read(path)
	l.current.Store(newSnapshot(byKey))
	if err != nil {
		return l, fmt.Errorf("%s: %w; repair it, or remove it to lift every block", path, err)
	}
	return l, nil
}

func read(path string) (map[string]Entry, error) {
	text, err := textfile.Read(path, maxFileSize)
	if errors.Is(err, os.ErrNotExist) {
		text, err = []byte("[]"), nil
	}
	if err != nil {
		return nil, err
	}
	var entries []Entry
	if err := json.Unmarshal(text, &entries); err != nil {
		return nil, err
	}
	byKey := map[string]Entry{}
	for _, e := range entries {
		if e.Name == "" && len(e.IDs) == 1 {
			byKey[idKey(e.IDs[0])] = e
			continue
		}
		key, err := names.Key(e.Name)
		if err != nil {
			return nil, err
		}
		byKey[key] = e
	}
	return byKey, nil
}

// Blocked reports whether a file is blocked, by its id or by a name. It never waits.
func (l *List) Blocked(id content.ID) bool { return l.current.Load().files[id] }

// Name returns the entry of the name with a key, and whether that name is blocked.
func (l *List) Name(key string) (Entry, bool) {
	e := l.current.Load().byKey[key]
	return e, e.Name != ""
}

// Lacks reports whether a name is blocked, but this version of it is not yet listed.
func (l *List) Lacks(key string, id content.ID) bool {
	e, blocked := l.Name(key)
	return blocked && id != content.ID{} && !slices.Contains(e.IDs, id)
}

// Entries returns the blocked ids and then the blocked names, each in order.
func (l *List) Entries() []Entry { return l.current.Load().entries() }

// Keys returns the keys of the entries, in no order.
func (l *List) Keys() iter.Seq[string] { return maps.Keys(l.current.Load().byKey) }

// Files returns every blocked file, in no order.
func (l *List) Files() iter.Seq[content.ID] { return maps.Keys(l.current.Load().files) }

// AddID blocks a file.
func (l *List) AddID(id content.ID) error {
	return l.change(func(byKey map[string]Entry) error {
		byKey[idKey(id)] = Entry{IDs: []content.ID{id}}
		return nil
	})
}

// AddName blocks the name with a key, if it is not blocked yet, and these versions
// of it. The newest comes last.
func (l *List) AddName(key string, versions ...content.ID) error {
	return l.change(func(byKey map[string]Entry) error {
		ids := append([]content.ID{}, byKey[key].IDs...)
		ids = slices.DeleteFunc(ids, func(id content.ID) bool { return slices.Contains(versions, id) })
		ids = append(ids, versions...)
		name, _ := names.FromKey(key)
		byKey[key] = Entry{name, ids[max(len(ids)-maxVersions, 0):]}
		return nil
	})
}

// RemoveName unblocks the name with a key, and so its versions.
func (l *List) RemoveName(key string) error {
	return l.change(func(byKey map[string]Entry) error {
		if _, known := byKey[key]; !known {
			name, _ := names.FromKey(key)
			return fmt.Errorf("%q is %w", name, ErrNotBlocked)
		}
		delete(byKey, key)
		return nil
	})
}

// RemoveID undoes AddID.
func (l *List) RemoveID(id content.ID) error {
	return l.change(func(byKey map[string]Entry) error {
		if _, known := byKey[idKey(id)]; known {
			delete(byKey, idKey(id))
			return nil
		}
		for _, e := range byKey {
			if slices.Contains(e.IDs, id) {
				return fmt.Errorf("%w by its id, but as %q: unblock that name", ErrNotBlocked, e.Name)
			}
		}
		return ErrNotBlocked
	})
}

// change lets edit alter a copy of the entries, which is in force once it is durable.
func (l *List) change(edit func(byKey map[string]Entry) error) error {
	l.changing.Lock()
	defer l.changing.Unlock()
	old, byKey := l.current.Load().byKey, map[string]Entry{}
	maps.Copy(byKey, old)
	if err := edit(byKey); err != nil {
		return err
	}
	// A file that was made too long by hand may still be shortened.
	if len(byKey) > max(maxEntries, len(old)) {
		return fmt.Errorf("%w: the limit is %d names and ids", ErrFull, maxEntries)
	}
	next := newSnapshot(byKey)
	text, _ := json.MarshalIndent(next.entries(), "", "\t") // strings and ids always encode
	if err := durable.Write(l.path, append(text, '\n')); err != nil {
		return fmt.Errorf("save the blocklist: %w", err)
	}
	l.current.Store(next)
	return nil
}
