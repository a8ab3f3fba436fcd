// Package vault keeps private files as erasure-coded shares on other routers.
// docs/design/vault.md has the threat model.
//
// A router plays up to four roles, and each is a type with its own state:
//
//   - The Writer and the Reader store and fetch files for this router's clients.
//     Only they ever see a capability or plaintext.
//   - The holder stores shares for anyone. Its reporter tells stewards what it
//     holds, and its fetcher copies or rebuilds a share when a steward says so.
//   - The stewardship keeps track of the files of which this router is the steward,
//     and sends their holders the orders that package steward decides on.
//
// The roles never call each other directly, even on one router. They send the calls
// in methods.go through a network, which also knows the map. A Vault puts them together.
//
// In the vault, a block is a share's block: 16 KiB of one share. It has nothing to do
// with the cache's block, which is a chunk and its proof.
package vault

import (
	"context"
	"crypto/ed25519"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/service/vault/channel"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
	"github.com/earshot-mesh/earshot/internal/service/vault/store"
	"github.com/earshot-mesh/earshot/routing"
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
	// Rate is the most bytes of shares a second that the router sends and asks for.
	Rate   int64
	Period time.Duration
	Log    *slog.Logger
}

// A Vault is all of one router's roles in keeping private files.
type Vault struct {
	// These two serve the router's clients.
	Writer *Writer
	Reader *Reader

	quota       int64
	channel     *channel.Channel
	network     *network
	store       *store.Store
	holder      *holder
	reporter    *reporter
	fetcher     *fetcher
	stewardship *stewardship
}

// New opens the shares in c.Dir, and returns a Vault that must then be Run.
func New(c Config) (*Vault, error) {
	unreported := newWorklist()
	shares, err := store.Open(c.Dir, c.Quota, unreported.add)
	if err != nil {
		return nil, err
	}
	calls := channel.New(c.Endpoint, c.Map, c.Key)
	pacer := newPacer(c.Rate)
	mesh := &network{channel: calls, meshMap: c.Map, quota: c.Quota, pacer: pacer}
	streams := semaphore.NewWeighted(maxStreams)
	reporter := &reporter{network: mesh, store: shares, unreported: unreported, period: c.Period, log: c.Log}
	v := &Vault{
		Writer:      &Writer{network: mesh, streams: streams, lines: newLines()},
		Reader:      &Reader{network: mesh, streams: streams},
		quota:       c.Quota,
		channel:     calls,
		network:     mesh,
		store:       shares,
		holder:      newHolder(mesh, shares, reporter, c.Period, pacer.gap, c.Log),
		reporter:    reporter,
		fetcher:     newFetcher(mesh, shares, c.Log),
		stewardship: newStewardship(mesh, c.Period, c.Log),
	}
	v.holder.listen(calls)
	v.fetcher.listen(calls)
	v.stewardship.listen(calls)
	return v, nil
}

// Run does the holder's and the steward's work until ctx ends.
func (v *Vault) Run(ctx context.Context) error {
	var running sync.WaitGroup
	running.Go(func() { v.network.watchMembers(ctx, v.membersChanged) })
	running.Go(func() { v.reporter.run(ctx) })
	running.Go(func() { v.fetcher.run(ctx) })
	running.Go(func() { v.holder.scrub(ctx) })
	running.Go(func() { v.stewardship.run(ctx) })
	running.Go(func() {
		task.Every(ctx, tidyEvery, func() {
			v.holder.tidy()
			v.channel.Expire()
		})
	})
	running.Wait()
	v.channel.Close()
	v.holder.close()
	return nil
}

// membersChanged has holders report to new stewards, and stewards notice who has gone.
func (v *Vault) membersChanged(before, after []steward.Member) {
	v.reporter.tellNewStewards(before, after)
	v.stewardship.reviewAll()
}

// Status describes this router's part.
func (v *Vault) Status() api.VaultStatus {
	usage := v.store.Usage()
	s := api.VaultStatus{Quota: v.quota, Used: usage.Bytes, Shares: usage.Shares, Stewarded: len(v.stewardship.ids())}
	s.BlocksRead, s.BlockHops = v.Reader.counts()
	s.SharesCopied, s.SharesRebuilt = v.fetcher.counts()
	return s
}
