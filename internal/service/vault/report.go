package vault

import (
	"context"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// gatherFor lets changes that come together share a call.
	gatherFor = 100 * time.Millisecond
	// A report is full at reportSize bytes.
	reportSize = 8 << 10
	// atOnce is how many stewards are told, or files tended, at a time.
	atOnce = 4
)

// watchMap has holders tell new stewards, and stewards notice who has gone.
func (v *Vault) watchMap(ctx context.Context) {
	for before := v.view(); ; {
		select {
		case <-ctx.Done():
			return
		case <-before.Map.Outdated():
		}
		sleep(ctx, gatherFor)
		now := v.view()
		if !slices.Equal(now.members, before.members) {
			for _, id := range v.store.Files() {
				old, _ := steward.Of(id, before.members)
				if current, _ := steward.Of(id, now.members); current != old {
					v.unreported.add(id)
				}
			}
			v.wards.changed.addAll(v.wards.ids())
		}
		before = now
	}
}

// reportChanges tells stewards what this router holds. It is silent while nothing changes.
func (v *Vault) reportChanges(ctx context.Context) {
	failed := newTodo()
	var retry <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-retry:
			retry = nil
			v.unreported.addAll(failed.take())
		case <-v.unreported.wake:
		}
		sleep(ctx, gatherFor)
		members, bySteward := v.view().members, map[sublayer.RouterID][]share.ID{}
		for _, id := range v.unreported.take() {
			if s, ok := steward.Of(id, members); ok {
				bySteward[s.ID] = append(bySteward[s.ID], id)
			}
		}
		var g errgroup.Group
		g.SetLimit(atOnce)
		for to, ids := range bySteward {
			g.Go(func() error {
				rest, err := v.report(ctx, to, ids)
				failed.addAll(rest)
				return err
			})
		}
		if err := g.Wait(); err != nil && retry == nil {
			v.Log.Debug("cannot report shares", "error", err)
			retry = time.After(v.Period)
		}
	}
}

// report returns the files that it could not tell the steward about.
func (v *Vault) report(ctx context.Context, to sublayer.RouterID, ids []share.ID) ([]share.ID, error) {
	for len(ids) > 0 {
		var batch []steward.Holdings
		for size := 0; size < reportSize && len(batch) < len(ids); {
			h := v.holdings(ids[len(batch)])
			batch, size = append(batch, h), size+len(cbor.Encode(h))
		}
		if _, err := call(ctx, v, callTimeout, reportCall, to, batch); err != nil {
			return ids, err
		}
		ids = ids[len(batch):]
	}
	return nil, nil
}

// reportNow comes before the answer to a writer, whose next read must find what it wrote.
func (v *Vault) reportNow(ctx context.Context, id share.ID) {
	ctx, cancel := context.WithTimeout(ctx, asideTimeout)
	defer cancel()
	if s, ok := steward.Of(id, v.view().members); ok {
		_, _ = v.report(ctx, s.ID, []share.ID{id}) // reportChanges tells it in any case
	}
}
