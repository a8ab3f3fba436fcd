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

func tooFew(found int, s share.Scheme) error {
	return fmt.Errorf("%w: found %d of the file's %d, and it needs %d", ErrTooFewShares, found, s.Shares, s.Need)
}

// A gatherer gets checked blocks of one version from its nearest holders.
type gatherer struct {
	*share.Manifest
	vault   *Vault
	reader  uint32
	sources []*source
	// blocks and hops count what has come, and how far.
	blocks, hops int64
}

type source struct {
	steward.Holder
	hops, failures int
	silent         bool // it is not asked again unless the steward lists it again
}

func (v *Vault) newGatherer(m *share.Manifest, holders []steward.Holder) *gatherer {
	g := &gatherer{Manifest: m, vault: v, reader: rand.Uint32()}
	g.setSources(holders)
	return g
}

func (g *gatherer) setSources(holders []steward.Holder) {
	m := g.vault.Map()
	g.sources = nil
	for _, h := range holders[:min(len(holders), steward.MaxHolders)] {
		if hops, _, ok := m.Distance(m.Self(), h.Router); ok {
			g.sources = append(g.sources, &source{Holder: h, hops: hops})
		}
	}
}

// stripe returns enough blocks of a stripe to decode it.
func (g *gatherer) stripe(ctx context.Context, stripe int64) (share.Stripe, error) {
	all := func(int) bool { return true }
	blocks := g.ask(ctx, stripe, g.Scheme.Need, all)
	if len(blocks) < g.Scheme.Need && stripe > 0 {
		// The shares may have moved since the read began.
		if l, err := g.vault.locate(ctx, g.File, false); err == nil && l.Version == g.Version {
			g.setSources(l.holders)
			blocks = g.ask(ctx, stripe, g.Scheme.Need, all)
		}
	}
	if len(blocks) < g.Scheme.Need {
		return nil, cmp.Or(ctx.Err(), tooFew(len(blocks), g.Scheme))
	}
	return blocks, nil
}

// ask returns the blocks of up to n different shares, among those that it is told to want.
func (g *gatherer) ask(ctx context.Context, stripe int64, n int, want func(index int) bool) share.Stripe {
	slices.SortStableFunc(g.sources, func(a, b *source) int {
		return cmp.Or(cmp.Compare(a.failures, b.failures), cmp.Compare(a.hops, b.hops))
	})
	got, tried := share.Stripe{}, map[*source]bool{}
	for {
		var round []*source
		for _, s := range g.sources {
			asked := got[s.Index] != nil || slices.ContainsFunc(round, func(other *source) bool { return other.Index == s.Index })
			if len(got)+len(round) < n && want(s.Index) && !asked && !tried[s] && !s.silent {
				round, tried[s] = append(round, s), true
			}
		}
		if len(round) == 0 {
			return got
		}
		blocks := make([][]byte, len(round))
		errs := together(round, func(i int, s *source) (err error) {
			blocks[i], err = g.block(ctx, s, stripe)
			return err
		})
		for i, s := range round {
			if errs[i] != nil {
				s.failures, s.silent = s.failures+1, errors.Is(errs[i], context.DeadlineExceeded)
				continue
			}
			got[s.Index], g.blocks, g.hops = blocks[i], g.blocks+1, g.hops+int64(s.hops)
		}
	}
}

func (g *gatherer) block(ctx context.Context, from *source, stripe int64) ([]byte, error) {
	var b share.Block
	err := g.vault.paced(ctx, from.Router, func() (err error) {
		b, err = call(ctx, g.vault, callTimeout, readCall, from.Router, readRequest{versionOf(g.Manifest), stripe, g.reader})
		return err
	})
	if err != nil {
		return nil, err
	}
	return b.Data, g.Check(from.Index, stripe, b)
}
