package directory

import (
	"bytes"
	"errors"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/lru"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/sublayer"
)

// The most bytes of records that one router keeps for the ring. URLs have room of
// their own, so that they never crowd out names.
const maxRegistry, maxWebRegistry = 4 << 20, 1 << 20

// maxRecordsOfFile is the most names of one file that a holder is given.
const maxRecordsOfFile = 16

var errRegistryFull = errors.New("the key's keeper has no room for more records")

// A Registry is the records that one router keeps as a winner. When it is full, a new
// name is refused, while a new URL pushes out the one that was used longest ago. It is
// not safe for concurrent use.
type Registry struct {
	names     map[string]*registered
	nameBytes int
	bySigner  map[sublayer.RouterID]int // each signer's part of nameBytes
	byFile    map[uint64][]*registered  // by short id
	sorted    []string                  // the keys of names, or nil since they changed

	urls  *lru.Map[string, *registered]
	urlOf *lru.Map[uint64, string] // the key that last pointed at each short id
}

type registered struct {
	signed   Signed
	signer   sublayer.RouterID
	file     uint64    // its short id
	lastOurs time.Time // when this router was last seen to be among its winners
}

// A keyedRecord spares its reader from decoding a record to learn the key.
type keyedRecord struct {
	key    string
	signed Signed
}

// NewRegistry returns an empty Registry.
func NewRegistry() *Registry {
	return &Registry{
		names: map[string]*registered{}, bySigner: map[sublayer.RouterID]int{}, byFile: map[uint64][]*registered{},
		urls: lru.New[string, *registered](maxWebRegistry), urlOf: lru.New[uint64, string](maxWebRegistry),
	}
}

// Get returns nil if there is no record for the key.
func (g *Registry) Get(key string) Signed {
	r := g.names[key]
	if r == nil {
		r, _ = g.urls.Get(key)
	}
	if r == nil {
		return nil
	}
	return r.signed
}

// Put offers a record, and returns the one that stands for its key afterwards.
func (g *Registry) Put(s Signed, now time.Time) (Signed, error) {
	r, err := s.Decode()
	if err != nil {
		return nil, err
	}
	standing := g.Get(r.Key)
	if old, err := standing.Decode(); err == nil && !r.Supersedes(&old) {
		return standing, nil
	}
	return g.replace(s, now)
}

// replace stores a record whose signature holds, whatever record stands.
func (g *Registry) replace(s Signed, now time.Time) (Signed, error) {
	r, err := s.Open()
	if err != nil {
		return nil, err
	}
	added := &registered{signed: bytes.Clone(s), signer: identity.RouterID(r.Signer), file: r.File.Short(), lastOurs: now}
	if r.isWeb() {
		g.urls.Put(r.Key, added, len(s))
		g.urlOf.Put(added.file, r.Key, len(s))
		return s, nil
	}

	// A signer that has used up its share may still update the names that it has.
	standing := g.Get(r.Key)
	free := maxRegistry - g.nameBytes - len(s) + len(standing)
	overShare := standing == nil && !hasRoom(g.bySigner[added.signer], free)
	if free < 0 || overShare {
		return nil, errRegistryFull
	}
	g.remove(r.Key)
	g.names[r.Key], g.sorted = added, nil
	g.nameBytes += len(s)
	g.bySigner[added.signer] += len(s)
	if !r.Withdrawn {
		g.byFile[added.file] = append(g.byFile[added.file], added)
	}
	return s, nil
}

// of returns records that point at a file, by its short id.
func (g *Registry) of(file uint64) (records []Signed) {
	names := g.byFile[file]
	for _, r := range names[:min(len(names), maxRecordsOfFile)] {
		records = append(records, r.signed)
	}
	key, _ := g.urlOf.Get(file)
	if r, known := g.urls.Get(key); known && r.file == file {
		records = append(records, r.signed)
	}
	return records
}

func (g *Registry) remove(key string) {
	r := g.names[key]
	if r == nil {
		g.urls.Delete(key)
		return
	}
	delete(g.names, key)
	g.sorted = nil
	g.nameBytes -= len(r.signed)
	g.bySigner[r.signer] -= len(r.signed)
	if g.bySigner[r.signer] == 0 {
		delete(g.bySigner, r.signer)
	}
	g.byFile[r.file] = slices.DeleteFunc(g.byFile[r.file], func(other *registered) bool { return other == r })
	if len(g.byFile[r.file]) == 0 {
		delete(g.byFile, r.file)
	}
}

func (g *Registry) size() int { return len(g.names) + g.urls.Len() }

// all yields every record, and counts no use. The loop must not call the Registry.
func (g *Registry) all(yield func(key string, r *registered) bool) {
	for key, r := range g.names {
		if !yield(key, r) {
			return
		}
	}
	g.urls.All()(yield)
}

// keys yields in order the names' keys that have a prefix, and come after a key.
func (g *Registry) keys(prefix, after string) iter.Seq[string] {
	if g.sorted == nil {
		g.sorted = slices.Sorted(maps.Keys(g.names))
	}
	first, _ := slices.BinarySearch(g.sorted, max(prefix, after+"\x00"))
	return func(yield func(string) bool) {
		for _, key := range g.sorted[first:] {
			if !strings.HasPrefix(key, prefix) || !yield(key) {
				return
			}
		}
	}
}

// sweep drops the records that have long been other routers' to keep.
func (g *Registry) sweep(ring *Ring, self sublayer.RouterID, now time.Time) {
	var foreign []string
	for key, r := range g.all {
		if ring.isWinner(Position(key), self) {
			r.lastOurs = now
		} else if now.Sub(r.lastOurs) > foreignFor {
			foreign = append(foreign, key)
		}
	}
	for _, key := range foreign {
		g.remove(key)
	}
}
