// Package index is what one router knows about URLs: signed records of stored
// responses, and how old they are.
package index

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"errors"
	"net/http"
	"slices"
	"sync"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/lru"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// maxRecent is the bytes of records in memory, each with its overhead.
	maxRecent, overhead = 512 << 10, 160
	maxReadings         = 256
)

// Config is what an Index needs.
type Config struct {
	Key      ed25519.PrivateKey
	Store    *meshcache.Store
	Endpoint *rpc.Endpoint
	Now      func() Stamp
	// Trusted, if not empty, lists the only other routers whose records count.
	Trusted [][ed25519.PublicKeySize]byte
}

// An Index holds the latest records in memory, and keeps on disk those whose
// files this router holds. It is safe for concurrent use.
type Index struct {
	Config
	learning sync.Mutex // held while a record in memory is replaced
	keeping  sync.Mutex // and one on disk
	recent   *lru.Map[string, directory.Signed]
	readings *lru.Map[sublayer.RouterID, reading]
}

// New returns an Index that tells other routers its time.
func New(c Config) *Index {
	clockCall.Handle(c.Endpoint, func(context.Context, sublayer.RouterID, struct{}) (Stamp, error) { return c.Now(), nil })
	return &Index{Config: c, recent: lru.New[string, directory.Signed](maxRecent), readings: lru.New[sublayer.RouterID, reading](maxReadings)}
}

// Trusts reports whether a router's records count here.
func (x *Index) Trusts(key ed25519.PublicKey) bool {
	return len(x.Trusted) == 0 || key.Equal(x.Key.Public()) ||
		slices.ContainsFunc(x.Trusted, func(k [ed25519.PublicKeySize]byte) bool { return bytes.Equal(k[:], key) })
}

// Get returns the latest record for a key, or nil.
func (x *Index) Get(key string) *Entry {
	s, ok := x.recent.Get(key)
	if !ok {
		stored, _ := x.Store.Record(key) // with none, its body does not decode
		s = stored.Body
	}
	e, err := Decode(s)
	if err != nil || e.Key != key {
		return nil
	}
	// An untrusted record still has a version, which the next must pass.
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
		if p.Path = append(p.Path, e); e.Answers(request) {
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
		e.Response, e.Web = *response, cbor.Encode(response)
	}
	e.Signed = e.Sign(x.Key)
	x.recent.Put(key, e.Signed, len(e.Signed)+overhead)
	return e
}

// Withdraw makes the record that says that a key has no response.
func (x *Index) Withdraw(key string) (*Entry, error) {
	e := x.Sign(key, content.ID{}, 0, nil)
	x.keeping.Lock()
	defer x.keeping.Unlock()
	if stored, err := x.Store.Record(key); err == nil && !stored.Own {
		return e, x.Store.RemoveRecord(key)
	}
	return e, nil
}

// Keep stores a record for as long as this router has a copy of a file, so that
// it is found with no look-up, and after a restart. A pin is not displaced.
func (x *Index) Keep(e *Entry, beside content.ID) error {
	x.keeping.Lock()
	defer x.keeping.Unlock()
	stored, err := x.Store.Record(e.Key)
	if err != nil && !errors.Is(err, meshcache.ErrNotHeld) {
		return err
	}
	if latest := x.Get(e.Key); bytes.Equal(stored.Body, e.Signed) || stored.Own && stored.File != e.File ||
		latest != nil && latest.Supersedes(&e.Record) {
		return nil
	}
	if stored.Own {
		beside = stored.File
	}
	return x.Store.PutRecord(meshcache.Record{Key: e.Key, File: beside, Own: stored.Own, Body: e.Signed})
}
