package directory

import (
	"bytes"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/earshot-mesh/earshot/sublayer"
)

// maxRegistry is the most bytes of records that one router keeps for the ring.
const maxRegistry = 4 << 20

var errRegistryFull = errors.New("the key's keeper has no room for more records")

// A Registry is the records that one router keeps as a winner. It is not safe
// for concurrent use.
type Registry struct {
	records map[string]*registered
	bytes   int
}

type registered struct {
	signed Signed
	ours   time.Time
}

// NewRegistry returns an empty Registry.
func NewRegistry() *Registry { return &Registry{records: map[string]*registered{}} }

// supersedes reports whether r should take old's place. A key belongs to its
// first signer until that signer withdraws it.
func (r *Record) supersedes(old *Record) bool {
	if r.Signer.Equal(old.Signer) {
		return r.Version > old.Version
	}
	return old.Withdrawn && !r.Withdrawn && r.Version > old.Version
}

// Put offers a record, and returns the one that stands for its key afterwards.
func (g *Registry) Put(s Signed, now time.Time) (Signed, error) {
	r, err := s.Trust()
	if err != nil {
		return nil, err
	}
	standing := g.Get(r.Key)
	if old, err := standing.Trust(); err == nil && !r.supersedes(&old) {
		return standing, nil
	}
	if _, err := s.Open(); err != nil {
		return nil, err
	}
	if g.bytes+len(s)-len(standing) > maxRegistry {
		return nil, errRegistryFull
	}
	g.bytes += len(s) - len(standing)
	g.records[r.Key] = &registered{bytes.Clone(s), now}
	return s, nil
}

// Get returns nil if there is no record for the key.
func (g *Registry) Get(key string) Signed {
	if r := g.records[key]; r != nil {
		return r.signed
	}
	return nil
}

// keys returns those with a prefix, in order.
func (g *Registry) keys(prefix string) []string {
	keys := slices.DeleteFunc(slices.Collect(maps.Keys(g.records)), func(key string) bool { return !strings.HasPrefix(key, prefix) })
	slices.Sort(keys)
	return keys
}

// sweep drops the records that have long been other routers' to keep.
func (g *Registry) sweep(ring *Ring, self sublayer.RouterID, now time.Time) {
	for key, r := range g.records {
		if ring.rank(Position(key), self) >= 0 {
			r.ours = now
		} else if now.Sub(r.ours) > foreignFor {
			g.bytes -= len(r.signed)
			delete(g.records, key)
		}
	}
}
