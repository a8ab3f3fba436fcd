package vault

import (
	"context"
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/service/vault/place"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
	"github.com/earshot-mesh/earshot/internal/service/vault/store"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// leaseFor is how long a reader may pause, and still finish an old version.
	leaseFor  = 90 * time.Second
	maxLeases = 1024
)

// leases keep the shares that are being read from going with their version.
type leases struct {
	mu    sync.Mutex
	until map[lease]time.Time
}

type lease struct {
	version
	router sublayer.RouterID
	reader uint32
}

func (ls *leases) set(l lease, reading bool) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if delete(ls.until, l); reading && len(ls.until) < maxLeases {
		ls.until[l] = time.Now().Add(leaseFor)
	}
}

// current forgets the leases that have ended, and returns the versions of the rest.
func (ls *leases) current() map[version]bool {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	maps.DeleteFunc(ls.until, func(_ lease, until time.Time) bool { return time.Now().After(until) })
	versions := map[version]bool{}
	for l := range ls.until {
		versions[l.version] = true
	}
	return versions
}

func (v *Vault) onRead(_ context.Context, from sublayer.RouterID, r readRequest) (share.Block, error) {
	sh, err := v.store.Share(r.File, r.Version)
	if err != nil {
		return share.Block{}, err
	}
	v.leases.set(lease{r.version, from, r.Reader}, r.Stripe < sh.Stripes()-1)
	return v.store.Read(r.File, r.Version, r.Stripe)
}

// onSurvey looks at the disk, since the asker may rely on the answer to drop a share.
func (v *Vault) onSurvey(_ context.Context, _ sublayer.RouterID, id share.ID) (steward.Holdings, error) {
	shares, _ := v.store.Shares(id)
	for _, sh := range shares {
		if !sh.Removed {
			_, _ = v.store.Read(id, sh.Version, sh.Stripes()-1) // a failure shows in the share's state
		}
	}
	return v.holdings(id), nil
}

func (v *Vault) holdings(id share.ID) steward.Holdings {
	m := v.Map()
	self, _ := m.Router(m.Self())
	shares, serial := v.store.Shares(id)
	h := steward.Holdings{File: id, Epoch: self.Epoch, Serial: serial}
	for _, sh := range shares {
		h.Shares = append(h.Shares, steward.Held{Manifest: sh.Signed, Index: sh.Index, State: sh.State, Leaving: sh.Leaving})
	}
	return h
}

// onDrop takes no steward's word for it, since two may disagree while the map
// changes. A share goes only if a witness has a copy of it, or if the witnesses
// have every share of a later version.
func (v *Vault) onDrop(ctx context.Context, _ sublayer.RouterID, r dropRequest) error {
	return v.store.Drop(r.File, r.Version, func(own store.Share) error {
		for m, holders := range v.canvass(ctx, r.File, r.Witnesses) {
			if m.Version == own.Version && holders.Copies()[own.Index] > 0 {
				return nil
			}
			if m.Version > own.Version && holders.Distinct() == m.Scheme.Shares && !v.leases.current()[r.version] {
				return nil
			}
		}
		return errors.New("the share is still needed")
	})
}

// canvass returns, for each version, the witnesses that have a sound share and
// mean to keep it.
func (v *Vault) canvass(ctx context.Context, id share.ID, witnesses []steward.Holder) map[*share.Manifest]place.Placement {
	found, opened := map[*share.Manifest]place.Placement{}, map[string]*share.Manifest{}
	for i, h := range v.survey(ctx, id, witnesses) {
		for _, s := range h.Shares {
			if s.State != store.Sound || s.Leaving {
				continue
			}
			m, known := opened[string(s.Manifest)]
			if !known {
				m, _ = s.Manifest.Open(id) // a false one proves nothing
				opened[string(s.Manifest)], found[m] = m, place.Placement{}
			}
			if m != nil && s.Index >= 0 && s.Index < m.Scheme.Shares {
				found[m][witnesses[i].Router] = s.Index
			}
		}
	}
	delete(found, nil)
	return found
}

// survey asks holders what they have. One that does not answer has no File.
func (v *Vault) survey(ctx context.Context, id share.ID, holders []steward.Holder) []steward.Holdings {
	holders = holders[:min(len(holders), steward.MaxHolders)]
	answers := make([]steward.Holdings, len(holders))
	together(holders, func(i int, h steward.Holder) error {
		answer, err := call(ctx, v, asideTimeout, surveyCall, h.Router, id)
		if err == nil && len(answer.Shares) <= store.MaxVersions {
			answers[i] = answer
		}
		return err
	})
	return answers
}

func (v *Vault) onRemove(ctx context.Context, _ sublayer.RouterID, r shareRequest) error {
	m, err := r.Manifest.Open(r.File)
	if err != nil {
		return err
	}
	if !m.Removed {
		return errors.New("that manifest removes nothing")
	}
	if err := v.store.Remove(m); err != nil {
		return err
	}
	v.reportNow(ctx, r.File)
	return nil
}
