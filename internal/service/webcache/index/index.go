// Package index is what one router knows about URLs: signed records of stored
// responses, and how old they are.
//
// An Entry is a record, opened. The Index has the latest one for each key, and Lookup finds
// the variant that answers a request. The Clock tells an Entry's age, though it was stamped
// on another router and neither may know the time of day.
package index

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/lru"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/meshcache"
)

// maxRecent is the bytes of records in memory, each with its overhead.
const maxRecent, overhead = 512 << 10, 160

// Store is the part of a meshcache.Store that an Index uses.
type Store interface {
	Record(key string) (meshcache.Record, error)
	PutRecord(meshcache.Record) error
	RemoveRecord(key string) error
	EachRecord(func(meshcache.Record) (more bool)) error
}

// Pins is the part of pins.Pins that an Index uses. A URL's pin is its record, marked as
// this router's own, and only package pins may write or remove such a record.
type Pins interface {
	UnpinURL(key string) error
	RefreshURL(key string, id content.ID, signed []byte) error
}

// Config is what an Index needs.
type Config struct {
	Key   ed25519.PrivateKey
	Store Store
	Pins  Pins
	// Trusted, if not empty, lists the only other routers whose records count.
	Trusted [][ed25519.PublicKeySize]byte
	Log     *slog.Logger
}

// An Index holds the latest records in memory, and keeps on disk those whose
// files this router holds. It is safe for concurrent use.
type Index struct {
	key     ed25519.PrivateKey
	store   Store
	pins    Pins
	trusted [][ed25519.PublicKeySize]byte
	log     *slog.Logger

	learning sync.Mutex // held while a record in memory is replaced
	recent   *lru.Map[string, directory.Signed]

	keeping sync.Mutex // held while a record on disk is replaced
}

// New returns an Index of the records in a Store.
func New(c Config) *Index {
	return &Index{key: c.Key, store: c.Store, pins: c.Pins, trusted: c.Trusted, log: c.Log, recent: lru.New[string, directory.Signed](maxRecent)}
}

// Trusts reports whether a router's records count here.
func (x *Index) Trusts(key ed25519.PublicKey) bool {
	return len(x.trusted) == 0 || key.Equal(x.key.Public()) ||
		slices.ContainsFunc(x.trusted, func(k [ed25519.PublicKeySize]byte) bool { return bytes.Equal(k[:], key) })
}

// Get returns the latest record for a key, or nil. A failing disk is logged and gives nil
// too, since the response can still be had from the mesh or from its origin.
func (x *Index) Get(key string) *Entry {
	s, ok := x.recent.Get(key)
	if !ok {
		stored, err := local.Record(x.store, key)
		if err != nil {
			x.log.Warn("cannot read a URL's record", "error", err)
			return nil
		}
		s = stored.Body // with no record it is empty, and does not decode
	}
	e, err := Decode(s)
	if err != nil || e.Key != key {
		return nil
	}
	// An untrusted record reads as withdrawn, but keeps its version, which the next must pass.
	e.Withdrawn = e.Withdrawn || !x.Trusts(e.Signer)
	return e
}

// A Place is where the response to a request belongs, and what is there.
type Place struct {
	Key string
	// Entry is nil unless it answers the request.
	Entry *Entry
	// Path is the records that were read on the way: the URL's, then a variant's.
	Path []*Entry
}

// Lookup finds a request's place among the records that get returns.
func Lookup(url string, request http.Header, get func(key string) *Entry) Place {
	p := Place{Key: Key(url)}
	for {
		e := get(p.Key)
		if e == nil {
			return p
		}
		p.Path = append(p.Path, e)
		if e.Answers(request) {
			p.Entry = e
		}
		if p.Entry != nil || e.Withdrawn || len(p.Path) > 1 {
			return p
		}
		p.Key = e.variantKey(request)
	}
}

// Learn takes a record whose signature has been checked, unless a later is known.
func (x *Index) Learn(s directory.Signed) {
	e, err := Decode(s)
	if err != nil {
		return
	}
	x.learning.Lock()
	defer x.learning.Unlock()
	if old := x.Get(e.Key); old == nil || e.Supersedes(&old.Record) {
		x.recent.Put(e.Key, s, len(s)+overhead)
	}
}

// Sign makes the next record for a key. With no response, it withdraws the key.
func (x *Index) Sign(key string, file content.ID, size int64, response *Response) *Entry {
	x.learning.Lock()
	defer x.learning.Unlock()
	e := &Entry{Record: directory.Record{Key: key, File: file, Size: size, Version: 1, Withdrawn: response == nil}}
	if old := x.Get(key); old != nil {
		e.Version = old.Version + 1
	}
	if response != nil {
		e.Response = *response
		e.Web = cbor.Encode(response)
	}
	e.Signed = e.Sign(x.key)
	x.recent.Put(key, e.Signed, len(e.Signed)+overhead)
	return e
}

// Withdraw makes the record that says that a key has no response.
func (x *Index) Withdraw(key string) (*Entry, error) {
	e := x.Sign(key, content.ID{}, 0, nil)
	x.keeping.Lock()
	defer x.keeping.Unlock()
	stored, err := local.Record(x.store, key)
	if err != nil || stored.Body == nil || stored.Own {
		return e, err
	}
	return e, x.store.RemoveRecord(key)
}

// Keep stores a record for as long as this router has a copy of its file, so that it is
// found with no look-up, and after a restart. If it is a variant, the URL's own record is
// stored too, since look-ups start there; that is first, which may be nil. With no copy,
// Keep returns meshcache.ErrNotHeld.
func (x *Index) Keep(e, first *Entry) error {
	err := x.keep(e, e.File)
	urlKey := Key(string(e.URL))
	if first == nil || e.Key == urlKey {
		return err
	}
	stored, unreadable := local.Record(x.store, urlKey)
	if unreadable != nil || stored.Body != nil {
		return errors.Join(err, unreadable)
	}
	return errors.Join(err, x.keep(first, e.File))
}

// keep stores one record beside a copy. It does not displace a pin.
func (x *Index) keep(e *Entry, beside content.ID) error {
	// Most hits end here, and so never wait for a pin that holds the lock through a sync.
	stored, err := local.Record(x.store, e.Key)
	if err != nil || bytes.Equal(stored.Body, e.Signed) {
		return err
	}
	x.keeping.Lock()
	defer x.keeping.Unlock()
	stored, err = local.Record(x.store, e.Key)
	if err != nil {
		return err
	}
	if latest := x.Get(e.Key); latest != nil && latest.Supersedes(&e.Record) {
		return nil
	}
	if stored.Own {
		return x.pins.RefreshURL(e.Key, e.File, e.Signed)
	}
	return x.store.PutRecord(meshcache.Record{Key: e.Key, File: beside, Body: e.Signed})
}

// Pin makes e the pinned response for its URL, whichever variant it is. The Hold must be
// on e's file.
func (x *Index) Pin(e *Entry, hold *pins.Hold) error {
	x.keeping.Lock()
	defer x.keeping.Unlock()
	return hold.PinURL(Key(string(e.URL)), e.Signed)
}

// Unpin takes off a URL's pin, or returns pins.ErrNotPinned.
func (x *Index) Unpin(url string) error {
	x.keeping.Lock()
	defer x.keeping.Unlock()
	return x.pins.UnpinURL(Key(url))
}

// Pinned returns the pinned response for a URL, or nil if it has none.
func (x *Index) Pinned(url string) (*Entry, error) {
	stored, err := local.Record(x.store, Key(url))
	return pinned(stored), err
}

// EachPin calls do for the pinned responses, until it returns false.
func (x *Index) EachPin(do func(*Entry) (more bool)) error {
	return x.store.EachRecord(func(r meshcache.Record) bool {
		e := pinned(r)
		return e == nil || do(e)
	})
}

func pinned(r meshcache.Record) *Entry {
	if !r.Own || !strings.HasPrefix(r.Key, directory.WebPrefix) {
		return nil
	}
	e, _ := Decode(r.Body) // a damaged record is no pin
	return e
}
