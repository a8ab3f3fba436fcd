package vault

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/service/vault/place"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
	"github.com/earshot-mesh/earshot/internal/service/vault/store"
)

// maxRestarts is how often a read may find that its shares have just been replaced.
const maxRestarts = 8

// A Reader fetches and describes files for this router's clients.
type Reader struct {
	network *network
	streams *semaphore.Weighted // shared with the Writer

	blocks, hops atomic.Int64
}

// counts returns how many blocks of shares have been read, and how many hops they came.
func (r *Reader) counts() (blocks, hops int64) { return r.blocks.Load(), r.hops.Load() }

// An Opener is told which version a client is about to get, and which others are kept
// beside it. It returns where the bytes go.
type Opener func(v api.VaultVersion, others []api.VaultOther) io.Writer

// Get writes one whole version of a file to the writer that open returns: the current
// one, unless want names another. Open is called only once the first bytes are in hand.
func (r *Reader) Get(ctx context.Context, c share.Capability, want share.Version, open Opener) error {
	if err := r.streams.Acquire(ctx, 1); err != nil {
		return err
	}
	defer r.streams.Release(1)
	l, g, blocks, err := r.start(ctx, c.ID(), want)
	if err != nil {
		return err
	}
	defer func() {
		blocks, hops := g.counts()
		r.blocks.Add(blocks)
		r.hops.Add(hops)
	}()
	var w io.Writer
	m := g.manifest
	joiner := c.NewJoiner(m)
	for stripe := range m.Stripes() {
		if stripe > 0 {
			blocks, err = g.stripe(ctx, stripe)
			if err != nil {
				return err
			}
		}
		data, err := joiner.Join(stripe, blocks)
		if err != nil {
			return err
		}
		if stripe == 0 {
			w = open(describe(m), r.describeOthers(l, m.Version))
		}
		if _, err := w.Write(data); err != nil {
			return err
		}
	}
	return nil
}

// start finds a version, and returns its first stripe. Once they have been
// read from, its holders keep their shares until the read is over, whatever updates come.
func (r *Reader) start(ctx context.Context, id share.ID, want share.Version) (from location, g *gatherer, first share.Stripe, err error) {
	var tried located
	for restarts := range maxRestarts {
		l, v, failure := r.network.locateVersion(ctx, locateRequest{File: id, Count: restarts == 0 && want == 0}, want)
		if failure != nil {
			return location{}, nil, nil, failure
		}
		if restarts > 0 && v.Version == tried.Version && slices.Equal(v.holders, tried.holders) {
			break // nothing has been replaced, so the shares really are too few
		}
		from, tried = l, v
		g = newGatherer(r.network, v.Manifest, v.holders)
		first, err = g.stripe(ctx, 0)
		if !errors.Is(err, ErrTooFewShares) {
			break
		}
	}
	return from, g, first, err
}

// Describe says where a file's shares are. It asks the holders, and does not rely on
// what the steward last heard.
func (r *Reader) Describe(ctx context.Context, c share.Capability) (api.VaultFile, error) {
	l, _, err := r.network.locateVersion(ctx, locateRequest{File: c.ID()}, 0)
	if err != nil {
		return api.VaultFile{}, err
	}
	m := r.network.currentMap()
	valid := place.Placement{}
	f := api.VaultFile{VaultVersion: describe(l.Manifest), Steward: l.steward, Reads: l.reads, Updates: l.updates}
	f.Others = r.describeOthers(l, l.Version)
	for i, answer := range r.network.survey(ctx, c.ID(), l.holders) {
		h := l.holders[i]
		router, _ := m.Router(h.Router)
		hops, _, _ := m.Distance(m.Self(), h.Router)
		holder := api.VaultHolder{Router: h.Router, Name: router.Profile.Name, Share: h.Index + 1, Hops: hops}
		at := slices.IndexFunc(answer.Shares, func(s steward.Held) bool { return slices.Equal(s.Manifest, l.Signed) })
		switch {
		case answer.File != c.ID():
			holder.State = api.ShareUnreachable
		case at < 0:
			continue
		case answer.Shares[at].State == store.Damaged:
			holder.State = api.ShareDamaged
		default:
			holder.State = api.ShareSound
			valid[h.Router] = h.Index
		}
		f.Holders = append(f.Holders, holder)
	}
	slices.SortStableFunc(f.Holders, func(a, b api.VaultHolder) int { return cmp.Compare(a.Share, b.Share) })
	f.Found, f.Bears = valid.Distinct(), valid.Bears(l.Scheme.Need)
	return f, nil
}

// describeOthers lists the versions, apart from one, that nothing has replaced.
func (r *Reader) describeOthers(l location, apart share.Version) (others []api.VaultOther) {
	m := r.network.currentMap()
	for _, v := range l.latest() {
		if v.Version != apart {
			writer, _ := m.Router(v.Home)
			others = append(others, api.VaultOther{VaultVersion: describe(v.Manifest), Found: v.found(m), Router: v.Home, Name: writer.Profile.Name})
		}
	}
	return others
}

func describe(m *share.Manifest) api.VaultVersion {
	return api.VaultVersion{
		ID: m.File.String(), Version: m.Version.Number(), Tag: m.Version.Tag(), Size: m.Size, Shares: m.Scheme.Shares, Need: m.Scheme.Need,
	}
}
