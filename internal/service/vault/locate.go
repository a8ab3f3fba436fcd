package vault

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/service/vault/place"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
	"github.com/earshot-mesh/earshot/internal/service/vault/store"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A steward that has just taken over gets a few seconds to hear from the holders.
const (
	locateTries = 7
	locateAgain = 500 * time.Millisecond
	// maxSilences is how many stewards in a row may fail to answer.
	maxSilences = 3
)

// maxLeap keeps a false steward from making a writer use up the version numbers.
const maxLeap share.Version = 256 << 32

// Errors from looking for a file.
var (
	ErrNotFound  = errors.New("found 0 shares of the file: it was removed or never stored in this mesh, or all its holders are out of reach")
	ErrRemoved   = store.ErrRemoved
	ErrNoSteward = errors.New("the router that keeps track of the file does not answer")
)

// A location is a steward's answer, checked.
type location struct {
	*share.Manifest
	holders        []steward.Holder
	steward        sublayer.RouterID
	newest         share.Version
	reads, updates uint32
}

// locate returns the version that stands, even if it has too few shares.
func (v *Vault) locate(ctx context.Context, id share.ID, count bool) (l location, err error) {
	for try, silences := 1, 0; ; try++ {
		l, err = v.askSteward(ctx, id, count)
		if err == nil && steward.Reachable(v.Map(), l.holders).Distinct() >= l.Scheme.Need || errors.Is(err, ErrRemoved) {
			return l, err
		}
		if errors.Is(err, ErrNoSteward) {
			try, silences = 0, silences+1
		}
		if try == locateTries || silences == maxSilences || !sleep(ctx, locateAgain) {
			return l, cmp.Or(ctx.Err(), err)
		}
	}
}

func (v *Vault) askSteward(ctx context.Context, id share.ID, count bool) (location, error) {
	s, ok := steward.Of(id, v.view().members)
	if !ok {
		return location{}, ErrNotFound
	}
	answer, err := call(ctx, v, callTimeout, locateCall, s.ID, locateRequest{id, count})
	if err != nil {
		return location{}, fmt.Errorf("%w: %w", ErrNoSteward, err)
	}
	if len(answer.Manifest) == 0 {
		return location{}, ErrNotFound
	}
	m, err := answer.Manifest.Open(id)
	if err != nil {
		return location{}, err
	}
	if m.Removed {
		return location{}, ErrRemoved
	}
	holders := slices.DeleteFunc(answer.Holders, func(h steward.Holder) bool { return h.Index < 0 || h.Index >= m.Scheme.Shares })
	holders = holders[:min(len(holders), steward.MaxHolders)]
	newest := min(max(answer.Newest, m.Version), m.Version+maxLeap)
	return location{m, holders, s.ID, newest, answer.Reads, answer.Updates}, nil
}

// Describe says where a file's shares are, from what their holders answer now.
func (v *Vault) Describe(ctx context.Context, c share.Capability) (api.VaultFile, error) {
	l, err := v.locate(ctx, c.ID(), false)
	if err != nil {
		return api.VaultFile{}, err
	}
	m, sound := v.Map(), place.Placement{}
	f := api.VaultFile{VaultVersion: describe(l.Manifest), Steward: l.steward, Reads: l.reads, Updates: l.updates}
	for i, answer := range v.survey(ctx, c.ID(), l.holders) {
		h := l.holders[i]
		r, _ := m.Router(h.Router)
		hops, _, _ := m.Distance(m.Self(), h.Router)
		holder := api.VaultHolder{Router: h.Router, Name: r.Profile.Name, Share: h.Index + 1, Hops: hops}
		at := slices.IndexFunc(answer.Shares, func(s steward.Held) bool { return slices.Equal(s.Manifest, l.Signed) })
		switch {
		case answer.File != c.ID():
			holder.State = api.ShareUnreachable
		case at < 0:
			continue
		case answer.Shares[at].State == store.Damaged:
			holder.State = api.ShareDamaged
		default:
			holder.State, sound[h.Router] = api.ShareSound, h.Index
		}
		f.Holders = append(f.Holders, holder)
	}
	slices.SortStableFunc(f.Holders, func(a, b api.VaultHolder) int { return cmp.Compare(a.Share, b.Share) })
	f.Found, f.Bears = sound.Distinct(), sound.Bears(l.Scheme.Need)
	return f, nil
}

func describe(m *share.Manifest) api.VaultVersion {
	return api.VaultVersion{ID: m.File.String(), Version: m.Version.Number(), Size: m.Size, Shares: m.Scheme.Shares, Need: m.Scheme.Need}
}
