package vault

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
)

// ErrTooFewShares means that a file cannot be read at present.
var ErrTooFewShares = errors.New("too few shares")

// A gatherer gets the checked blocks of one version's shares from their nearest
// holders. It serves one read or one repair, and is not safe for concurrent use.
type gatherer struct {
	network  *network
	manifest *share.Manifest
	reader   uint32 // names this read in the holders' leases
	sources  []*source

	blocks, hops int64
}

// A source is a holder that can be reached, and how it has done so far.
type source struct {
	steward.Holder
	hops, failures int
	silent         bool // it is not asked again unless the steward lists it again
}

func newGatherer(n *network, m *share.Manifest, holders []steward.Holder) *gatherer {
	g := &gatherer{network: n, manifest: m, reader: rand.Uint32()}
	g.setSources(holders)
	return g
}

// counts returns how many blocks have come, and over how many hops in all.
func (g *gatherer) counts() (blocks, hops int64) { return g.blocks, g.hops }

func (g *gatherer) setSources(holders []steward.Holder) {
	m := g.network.currentMap()
	g.sources = nil
	for _, h := range holders[:min(len(holders), steward.MaxHolders)] {
		if hops, _, ok := m.Distance(m.Self(), h.Router); ok {
			g.sources = append(g.sources, &source{Holder: h, hops: hops})
		}
	}
}

// stripe returns enough blocks of a stripe to decode it.
func (g *gatherer) stripe(ctx context.Context, stripe int64) (share.Stripe, error) {
	scheme := g.manifest.Scheme
	anyShare := func(int) bool { return true }
	blocks := g.collect(ctx, stripe, scheme.Need, anyShare)
	if len(blocks) < scheme.Need && stripe > 0 {
		// The shares may have moved since the read began.
		if _, v, err := g.network.locateVersion(ctx, locateRequest{File: g.manifest.File}, g.manifest.Version); err == nil {
			g.setSources(v.holders)
			blocks = g.collect(ctx, stripe, scheme.Need, anyShare)
		}
	}
	if len(blocks) < scheme.Need {
		return nil, cmp.Or(ctx.Err(), fmt.Errorf("%w: found %d of the file's %d, and it needs %d", ErrTooFewShares, len(blocks), scheme.Shares, scheme.Need))
	}
	return blocks, nil
}

// blockOf returns one share's block of a stripe, or nil if no holder of that share has it.
func (g *gatherer) blockOf(ctx context.Context, stripe int64, index int) []byte {
	return g.collect(ctx, stripe, 1, func(other int) bool { return other == index })[index]
}

// collect returns a stripe's blocks from up to n different shares, among those that
// it is told to want. It asks as many holders at once as it still needs blocks.
func (g *gatherer) collect(ctx context.Context, stripe int64, n int, want func(index int) bool) share.Stripe {
	slices.SortStableFunc(g.sources, func(a, b *source) int {
		return cmp.Or(cmp.Compare(a.failures, b.failures), cmp.Compare(a.hops, b.hops))
	})
	got := share.Stripe{}
	tried := map[*source]bool{}
	for {
		var round []*source
		for _, s := range g.sources {
			covered := got[s.Index] != nil || slices.ContainsFunc(round, func(other *source) bool { return other.Index == s.Index })
			if len(got)+len(round) < n && want(s.Index) && !covered && !tried[s] && !s.silent {
				round = append(round, s)
				tried[s] = true
			}
		}
		if len(round) == 0 {
			return got
		}
		blocks := make([][]byte, len(round))
		errs := together(round, func(i int, s *source) (err error) {
			blocks[i], err = g.read(ctx, s, stripe)
			return err
		})
		for i, s := range round {
			if errs[i] != nil {
				s.failures++
				s.silent = errors.Is(errs[i], context.DeadlineExceeded)
				continue
			}
			got[s.Index] = blocks[i]
			g.blocks++
			g.hops += int64(s.hops)
		}
	}
}

// read asks one holder for its share's block, and checks it against the manifest.
func (g *gatherer) read(ctx context.Context, from *source, stripe int64) ([]byte, error) {
	var b share.Block
	err := g.network.paced(ctx, from.Router, func() (err error) {
		b, err = call(ctx, g.network, callTimeout, readCall, from.Router, readRequest{versionOf(g.manifest), stripe, g.reader})
		return err
	})
	if err != nil {
		return nil, err
	}
	return b.Data, g.manifest.Check(from.Index, stripe, b)
}
