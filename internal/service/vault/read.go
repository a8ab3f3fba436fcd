package vault

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
)

// maxRestarts is how often a read may find that its shares have just been replaced.
const maxRestarts = 8

// Get writes one whole version of a file to the writer that open returns. Open
// is called only once the first bytes are in hand.
func (v *Vault) Get(ctx context.Context, c share.Capability, open func(api.VaultVersion) io.Writer) error {
	if err := v.streams.Acquire(ctx, 1); err != nil {
		return err
	}
	defer v.streams.Release(1)
	g, blocks, err := v.startRead(ctx, c.ID())
	if err != nil {
		return err
	}
	defer func() {
		v.blocksRead.Add(g.blocks)
		v.blockHops.Add(g.hops)
	}()
	var w io.Writer
	for stripe, joiner := int64(0), c.NewJoiner(g.Manifest); ; {
		data, err := joiner.Join(stripe, blocks)
		if err != nil {
			return err
		}
		if stripe == 0 {
			w = open(describe(g.Manifest))
		}
		if _, err := w.Write(data); err != nil {
			return err
		}
		if stripe++; stripe == g.Stripes() {
			return nil
		}
		if blocks, err = g.stripe(ctx, stripe); err != nil {
			return err
		}
	}
}

// startRead returns the first stripe. Its holders then keep their shares until
// the read is over, whatever updates come.
func (v *Vault) startRead(ctx context.Context, id share.ID) (g *gatherer, first share.Stripe, err error) {
	var tried location
	for restarts := range maxRestarts {
		l, failure := v.locate(ctx, id, restarts == 0)
		if failure != nil {
			return nil, nil, failure
		}
		if restarts > 0 && l.Version == tried.Version && slices.Equal(l.holders, tried.holders) {
			break
		}
		g, tried = v.newGatherer(l.Manifest, l.holders), l
		if first, err = g.stripe(ctx, 0); !errors.Is(err, ErrTooFewShares) {
			break
		}
	}
	return g, first, err
}
