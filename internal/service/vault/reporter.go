package vault

import (
	"context"
	"log/slog"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
	"github.com/earshot-mesh/earshot/internal/service/vault/store"
	"github.com/earshot-mesh/earshot/sublayer"
)

// reportSize is the size in bytes at which a report is full.
const reportSize = 8 << 10

// A reporter tells stewards what this router holds. It is silent while nothing changes.
type reporter struct {
	network    *network
	store      *store.Store
	unreported *worklist // the store adds each file whose shares change
	period     time.Duration
	log        *slog.Logger
}

// run sends reports until ctx ends. Those that fail are sent again after a period.
func (r *reporter) run(ctx context.Context) {
	failed := newWorklist()
	var retry <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-retry:
			retry = nil
			r.unreported.addAll(failed.take())
		case <-r.unreported.ready():
		}
		if task.Sleep(ctx, batchFor) != nil {
			return
		}
		var g errgroup.Group
		g.SetLimit(atOnce)
		for to, ids := range bySteward(r.unreported.take(), r.network.view().members) {
			g.Go(func() error {
				rest, err := r.send(ctx, to, ids)
				failed.addAll(rest)
				return err
			})
		}
		if err := g.Wait(); err != nil && retry == nil {
			r.log.Debug("cannot report shares", "error", err)
			retry = time.After(r.period)
		}
	}
}

func bySteward(ids []share.ID, members []steward.Member) map[sublayer.RouterID][]share.ID {
	groups := map[sublayer.RouterID][]share.ID{}
	for _, id := range ids {
		if s, ok := steward.Of(id, members); ok {
			groups[s.ID] = append(groups[s.ID], id)
		}
	}
	return groups
}

// send returns the files that it could not tell the steward about.
func (r *reporter) send(ctx context.Context, to sublayer.RouterID, ids []share.ID) ([]share.ID, error) {
	for len(ids) > 0 {
		var batch []steward.Holdings
		for size := 0; size < reportSize && len(batch) < len(ids); {
			h := r.holdings(ids[len(batch)])
			batch = append(batch, h)
			size += len(cbor.Encode(h))
		}
		if _, err := call(ctx, r.network, callTimeout, reportCall, to, batch); err != nil {
			return ids, err
		}
		ids = ids[len(batch):]
	}
	return nil, nil
}

// holdings returns what this router has of a file.
func (r *reporter) holdings(id share.ID) steward.Holdings {
	m := r.network.currentMap()
	self, _ := m.Router(m.Self())
	shares, serial := r.store.Shares(id)
	h := steward.Holdings{File: id, Epoch: self.Epoch, Serial: serial}
	for _, sh := range shares {
		h.Shares = append(h.Shares, steward.Held{Manifest: sh.Signed, Index: sh.Index, State: sh.State, Leaving: sh.Leaving})
	}
	return h
}

// reportNow reports one file and waits for the steward. A holder does so before it
// answers a writer, whose next read must find what it wrote.
func (r *reporter) reportNow(ctx context.Context, id share.ID) {
	ctx, cancel := context.WithTimeout(ctx, optionalTimeout)
	defer cancel()
	if s, ok := steward.Of(id, r.network.view().members); ok {
		_, _ = r.send(ctx, s.ID, []share.ID{id}) // run reports the change in any case
	}
}

// reportAll has every file reported again.
func (r *reporter) reportAll() { r.unreported.addAll(r.store.Files()) }

// tellNewStewards has the files reported whose steward has changed or restarted.
func (r *reporter) tellNewStewards(before, after []steward.Member) {
	for _, id := range r.store.Files() {
		old, _ := steward.Of(id, before)
		if current, _ := steward.Of(id, after); current != old {
			r.unreported.add(id)
		}
	}
}
