package fetch

import (
	"slices"

	"github.com/earshot-mesh/earshot/internal/core/transfer/piece"
)

// readers are those of one Download, in the order in which they came.
type readers []reader

type reader struct {
	id     ReaderID
	window Window
}

// move sets a reader's window, and reports whether that changed anything.
func (all *readers) move(id ReaderID, w Window) (changed bool) {
	i := slices.IndexFunc(*all, func(r reader) bool { return r.id == id })
	if i < 0 {
		*all = append(*all, reader{id, w})
		return true
	}
	changed = (*all)[i].window != w
	(*all)[i].window = w
	return changed
}

func (all *readers) remove(id ReaderID) {
	*all = slices.DeleteFunc(*all, func(r reader) bool { return r.id == id })
}

// want reports whether a chunk is in some reader's window.
func (all readers) want(chunk uint32) bool {
	return slices.ContainsFunc(all, func(r reader) bool { return r.window.Next <= chunk && chunk < r.window.End })
}

// approach reports whether some reader will reach a chunk while a loose piece of it
// could still be in memory.
func (all readers) approach(chunk uint32) bool {
	return slices.ContainsFunc(all, func(r reader) bool { return r.window.Next <= chunk && chunk < r.window.Next+piece.MaxLoose })
}
