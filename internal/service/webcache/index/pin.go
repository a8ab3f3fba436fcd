package index

import (
	"strings"

	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/meshcache"
)

// Pin stores e as the pinned response for its URL, whichever variant it is.
func (x *Index) Pin(e *Entry) error {
	x.keeping.Lock()
	defer x.keeping.Unlock()
	return x.Store.PutRecord(meshcache.Record{Key: Key(string(e.URL)), File: e.File, Own: true, Body: e.Signed})
}

// Unpin leaves a pinned response to go when its file does.
func (x *Index) Unpin(e *Entry) error {
	x.keeping.Lock()
	defer x.keeping.Unlock()
	key := Key(string(e.URL))
	if e.Key == key && x.Store.PutRecord(meshcache.Record{Key: key, File: e.File, Body: e.Signed}) == nil {
		return nil
	}
	return x.Store.RemoveRecord(key)
}

// Pinned returns the pinned response for a URL, or nil.
func (x *Index) Pinned(url string) *Entry {
	stored, _ := x.Store.Record(Key(url)) // with none, it is not our own
	return pinned(stored)
}

// EachPin visits the pinned responses.
func (x *Index) EachPin(visit func(*Entry) (more bool)) error {
	return x.Store.EachRecord(func(r meshcache.Record) bool {
		e := pinned(r)
		return e == nil || visit(e)
	})
}

func pinned(r meshcache.Record) *Entry {
	if !r.Own || !strings.HasPrefix(r.Key, directory.WebPrefix) {
		return nil
	}
	e, _ := Decode(r.Body) // a damaged record is no pin
	return e
}
