// Package vault keeps private files as shares on other routers.
//
// A router plays up to three parts. For its clients it writes and reads files, and
// only then does it see a capability or plaintext. As a holder it stores shares,
// and rebuilds one when it is told to. As the steward of some files it keeps track
// of their holders and readers, and gives the orders. docs/vault.md has the threat model.
package vault

import (
	"context"
	"crypto/ed25519"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/mesh/overlay"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/service/vault/channel"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
	"github.com/earshot-mesh/earshot/internal/service/vault/store"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// maxStreams is how many files clients read and write at once. The rest wait.
const maxStreams = 8

// Config is what a Vault needs.
type Config struct {
	Endpoint *rpc.Endpoint
	Map      func() *routing.Map
	Key      ed25519.PrivateKey
	// Dir holds up to Quota bytes of shares.
	Dir   string
	Quota int64
	// Rate is the most bytes of blocks a second that the router sends and asks for.
	Rate   int64
	Period time.Duration
	Log    *slog.Logger
}

// A Vault is one router's part in keeping private files.
type Vault struct {
	Config
	store   *store.Store
	channel *channel.Channel
	streams *semaphore.Weighted
	pacer   *pacer
	latest  atomic.Pointer[view]

	uploads    uploads
	leases     leases
	fetches    fetches
	unreported *todo
	wards      wards

	blocksRead, blockHops, copied, rebuilt atomic.Int64
}

// New opens the shares in c.Dir, and returns a Vault that must then be Run.
func New(c Config) (_ *Vault, err error) {
	v := &Vault{
		Config: c, streams: semaphore.NewWeighted(maxStreams), pacer: newPacer(c.Rate), unreported: newTodo(),
		uploads: uploads{byID: map[uploadID]*upload{}},
		leases:  leases{until: map[lease]time.Time{}},
		fetches: fetches{queue: make(chan fetch, maxFetches), outcomes: map[version]error{}},
		wards:   wards{files: map[share.ID]*steward.File{}, changed: newTodo()},
	}
	if v.store, err = store.Open(c.Dir, c.Quota, v.unreported.add); err != nil {
		return nil, err
	}
	v.channel = channel.New(c.Endpoint, c.Map, c.Key)
	v.handle()
	return v, nil
}

// Run does the holder's and the steward's work until ctx ends.
func (v *Vault) Run(ctx context.Context) error {
	var running sync.WaitGroup
	for _, loop := range []func(context.Context){v.watchMap, v.reportChanges, v.fetchShares, v.scrub, v.tidy, v.tend} {
		running.Go(func() { loop(ctx) })
	}
	running.Wait()
	v.channel.Close()
	v.uploads.expire(0)
	return nil
}

// Status describes this router's part.
func (v *Vault) Status() api.VaultStatus {
	usage := v.store.Usage()
	return api.VaultStatus{
		Quota: v.Quota, Used: usage.Bytes, Shares: usage.Shares, Stewarded: len(v.wards.ids()),
		BlocksRead: v.blocksRead.Load(), BlockHops: v.blockHops.Load(), SharesCopied: v.copied.Load(), SharesRebuilt: v.rebuilt.Load(),
	}
}

// A view is a map, and what follows from it.
type view struct {
	steward.View
	members []steward.Member
}

func (v *Vault) view() *view {
	m := v.Map()
	if known := v.latest.Load(); known != nil && known.Map == m {
		return known
	}
	quota := func(id sublayer.RouterID) int64 {
		if id == m.Self() {
			return v.Quota // a router that is alone never advertises
		}
		r, _ := m.Router(id)
		return r.Profile.Vault
	}
	fresh := &view{View: steward.View{Map: m, Quota: quota, Overlay: sync.OnceValue(func() *overlay.Overlay { return overlay.Of(m) })}}
	for _, r := range m.Routers() {
		if quota(r.ID) > 0 {
			fresh.members = append(fresh.members, steward.Member{ID: r.ID, Epoch: r.Epoch})
		}
	}
	v.latest.Store(fresh)
	return fresh
}
