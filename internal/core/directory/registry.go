package directory

import (
	"bytes"
	"container/list"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/sublayer"
)

// The most bytes of records that one router keeps for the ring. URLs have a share
// of their own, so that they never crowd out names.
const maxRegistry, maxWebRegistry = 4 << 20, 1 << 20

var errRegistryFull = errors.New("the key's keeper has no room for more records")

// A Registry is the records that one router keeps as a winner. It is not safe
// for concurrent use.
type Registry struct {
	records map[string]*registered
	bytes   int                       // of names
	signed  map[sublayer.RouterID]int // those bytes, by signer

	web      list.List // the keys of URLs, the last used first
	webBytes int
}

type registered struct {
	signed Signed
	signer sublayer.RouterID
	ours   time.Time
	use    *list.Element // in web, if it is a URL's
}

// NewRegistry returns an empty Registry.
func NewRegistry() *Registry {
	return &Registry{records: map[string]*registered{}, signed: map[sublayer.RouterID]int{}}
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

// replace is Put, whatever record stands.
func (g *Registry) replace(s Signed, now time.Time) (Signed, error) {
	r, err := s.Open()
	if err != nil {
		return nil, err
	}
	signer, standing := identity.RouterID(r.Signer), g.Get(r.Key)
	free := maxRegistry - g.bytes - len(s) + len(standing)
	if !r.isWeb() && (free < 0 || standing == nil && !hasRoom(g.signed[signer], free)) {
		return nil, errRegistryFull
	}
	g.remove(r.Key)
	added := &registered{signed: bytes.Clone(s), signer: signer, ours: now}
	if g.records[r.Key] = added; !r.isWeb() {
		g.bytes += len(s)
		g.signed[signer] += len(s)
		return s, nil
	}
	added.use = g.web.PushFront(r.Key)
	for g.webBytes += len(s); g.webBytes > maxWebRegistry; {
		g.remove(g.web.Back().Value.(string))
	}
	return s, nil
}

func (g *Registry) remove(key string) {
	switch r := g.records[key]; {
	case r == nil:
	case r.use == nil:
		g.bytes -= len(r.signed)
		if g.signed[r.signer] -= len(r.signed); g.signed[r.signer] == 0 {
			delete(g.signed, r.signer)
		}
	default:
		g.webBytes -= len(r.signed)
		g.web.Remove(r.use)
	}
	delete(g.records, key)
}

// Get returns nil if there is no record for the key.
func (g *Registry) Get(key string) Signed {
	r := g.records[key]
	if r == nil {
		return nil
	}
	if r.use != nil {
		g.web.MoveToFront(r.use)
	}
	return r.signed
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
			g.remove(key)
		}
	}
}
