// Package webcache is the proxy that makes the mesh one shared HTTP cache.
//
// A URL's response is a signed record, which holds its header and points at a file, its
// body. A request takes this way through the package:
//
//   - The Proxy admits the client, and works out the URL from a proxy request, a mirror's
//     path or an intercepted connection.
//   - The resolver decides where the answer comes from. It has the finder look for a record
//     on this router and then at the URL's keeper. If none will do, it has the asker go to
//     a gateway, and falls back on a stale response if that fails.
//   - The sender writes a stored response to the client, from a body that outlasts failures.
//   - The relay carries what may not be shared, and tunnels, over plain IP routes.
//
// The Pinner uses the same resolver to keep a URL for good. A Cache puts them all together.
// Package gateway fetches from origins, index holds the records, rules is RFC 9111, and
// origin makes the connections.
package webcache

import (
	"context"
	"crypto/ed25519"
	"encoding/hex"
	"log/slog"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/ttr"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A test in virtual time replaces these, since no real socket or clock can take part in it.
var (
	newDialer = func(string) origin.Dialer { return origin.KernelDialer }
	newClock  = index.KernelClock
)

// Directory is the part of the mesh's directory that the web cache uses.
type Directory interface {
	gateway.Keepers
	Find(ctx context.Context, key string) (directory.Found, error)
	Resolve(ctx context.Context, key string) (directory.Signed, error)
	HandleRecords(prefix string, keep func(directory.Signed) error)
	Describe(ctx context.Context, id content.ID, failed ...sublayer.RouterID) (directory.Info, error)
}

// Files is the part of a transfer.Engine that the web cache uses.
type Files interface {
	gateway.Provider
	Open(ctx context.Context, id content.ID, hint *transfer.Hint) (*transfer.Reader, error)
}

// Config is what a Cache needs.
type Config struct {
	Key       ed25519.PrivateKey
	Endpoint  *rpc.Endpoint
	Map       func() *routing.Map
	Store     *meshcache.Store
	Directory Directory
	Files     Files
	Pins      *pins.Pins
	Log       *slog.Logger

	Guard origin.Guard
	// TrustedGateways, if not empty, lists the only other routers whose records count.
	TrustedGateways [][ed25519.PublicKeySize]byte
	// TTR sets the lifetime of a response whose origin states none.
	TTR ttr.Rule
	// Offline serves what is stale when the origin fails, even where HTTP forbids it.
	Offline bool
	// Mirrors maps each name to its upstream, whose path ends in a slash.
	Mirrors map[string]origin.Target
}

// A Cache is one router's part in the web cache.
type Cache struct {
	proxy   *Proxy
	pinner  *Pinner
	gateway *gateway.Gateway
	stats   *counters
	key     ed25519.PublicKey
	meshMap func() *routing.Map
}

// New returns a Cache that answers calls on the endpoint, and must then be Run.
func New(c Config) *Cache {
	public := c.Key.Public().(ed25519.PublicKey)
	name := identity.RouterID(public).String()
	client := origin.NewClient(c.Guard, newDialer(name), "earshot-"+name)
	clock := index.NewClock(c.Endpoint, newClock([]byte(name)))
	records := index.New(index.Config{Key: c.Key, Store: c.Store, Pins: c.Pins, Trusted: c.TrustedGateways, Log: c.Log})
	g := gateway.New(gateway.Config{
		Key: c.Key, Endpoint: c.Endpoint, Map: c.Map, Records: records, Clock: clock, Copies: c.Store,
		Keepers: c.Directory, Provider: c.Files, Origin: client, TTR: c.TTR, Log: c.Log,
	})

	stats := new(counters)
	repositories := newRepositories(clock)
	finder := &finder{records: records, copies: c.Store, directory: c.Directory, meshMap: c.Map, log: c.Log}
	c.Directory.HandleRecords(directory.WebPrefix, finder.keepRecord)
	asker := newAsker(g, repositories)
	resolver := &resolver{
		finder: finder, asker: asker, clock: clock, repositories: repositories,
		pinned: records.Pinned, offline: c.Offline, log: c.Log,
	}
	sender := &sender{
		opener: &opener{files: c.Files, watch: g.Watch, gone: finder.gone}, resume: asker.resume, tally: g.Tally,
		clock: clock, repositories: repositories, keepRecords: records.Keep, later: g.Later, via: client.Via(), stats: stats, log: c.Log,
	}
	relay := &relay{client: client, latest: finder.latest, withdraw: g.Withdraw, stats: stats, log: c.Log}
	return &Cache{
		proxy:   &Proxy{guard: c.Guard, via: client.Via(), mirrors: c.Mirrors, resolver: resolver, sender: sender, relay: relay, stats: stats},
		pinner:  &Pinner{resolver: resolver, client: client, records: records, copies: c.Store, fetch: c.Pins.Fetch, watch: g.Watch},
		gateway: g, stats: stats, key: public, meshMap: c.Map,
	}
}

// Run does the Cache's background work until ctx ends.
func (c *Cache) Run(ctx context.Context) error {
	c.gateway.Run(ctx)
	return nil
}

// Proxy returns the part that answers web clients.
func (c *Cache) Proxy() *Proxy { return c.proxy }

// Pinner returns the part that pins URLs.
func (c *Cache) Pinner() *Pinner { return c.pinner }

// SetGateway says whether this router fetches for others, and reports whether that is a change.
func (c *Cache) SetGateway(open bool) (changed bool) { return c.gateway.SetOpen(open) }

// Status returns what the Cache has done since it started.
func (c *Cache) Status() api.WebStatus {
	s := c.stats.status()
	s.Gateway = c.gateway.IsOpen()
	s.Key = hex.EncodeToString(c.key)
	s.OriginRequests, s.FetchedBytes = c.gateway.Counts()
	for _, r := range c.meshMap().Routers() {
		if r.Profile.Gateway {
			s.Gateways++
		}
	}
	return s
}
