package vault

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/service/vault/channel"
	"github.com/earshot-mesh/earshot/internal/service/vault/place"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
	"github.com/earshot-mesh/earshot/internal/service/vault/store"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// abandonAfter is how long a writer may be silent, and a share stay pending.
	abandonAfter = 2 * time.Minute
	tidyEvery    = abandonAfter / 4

	// These are in periods. The first scrub comes soon, since some routers restart daily.
	firstScrub, scrubEvery = 10, 360
)

// A holder keeps shares for writers, serves them to readers, and deletes them when a
// steward shows that they are spare. It never has the key to any of them.
type holder struct {
	network  *network
	store    *store.Store
	reporter *reporter
	period   time.Duration
	scrubGap time.Duration // between two blocks that scrub reads
	log      *slog.Logger

	uploads *uploads
	leases  *leases
}

func newHolder(n *network, shares *store.Store, r *reporter, period, scrubGap time.Duration, log *slog.Logger) *holder {
	return &holder{
		network: n, store: shares, reporter: r, period: period, scrubGap: scrubGap, log: log,
		uploads: newUploads(), leases: newLeases(),
	}
}

func (h *holder) listen(c *channel.Channel) {
	beginCall.Handle(c, noReply(h.onBegin))
	appendCall.Handle(c, noReply(h.onAppend))
	sealCall.Handle(c, noReply(h.onSeal))
	abortCall.Handle(c, noReply(h.onAbort))
	commitCall.Handle(c, noReply(h.onCommit))
	readCall.Handle(c, h.onRead)
	surveyCall.Handle(c, h.onSurvey)
	dropCall.Handle(c, noReply(h.onDrop))
	removeCall.Handle(c, noReply(h.onRemove))
}

// close discards the uploads that are under way.
func (h *holder) close() { h.uploads.expire(0) }

func (h *holder) onBegin(_ context.Context, from sublayer.RouterID, r beginRequest) error {
	return h.uploads.begin(uploadID{from, r.version}, func() (*store.Writer, error) {
		return h.store.Create(r.File, r.Version, max(r.Size, 1))
	})
}

func (h *holder) onAppend(_ context.Context, from sublayer.RouterID, r appendRequest) error {
	return h.uploads.with(uploadID{from, r.version}, func(w *store.Writer) error {
		if r.Stripe < w.Blocks() {
			return nil // a repeated call
		}
		return w.Append(r.Block)
	})
}

// onSeal answers when the share is durable. It stays pending until a commit.
func (h *holder) onSeal(_ context.Context, from sublayer.RouterID, r shareRequest) error {
	m, err := r.Manifest.Open(r.File)
	if err != nil {
		return err
	}
	return h.uploads.with(uploadID{from, versionOf(m)}, func(w *store.Writer) error {
		if sh, err := h.store.Share(m.File, m.Version); err == nil && sh.Index == r.Index {
			return nil // a repeated call
		}
		return w.Finish(m, r.Index, store.Pending)
	})
}

func (h *holder) onAbort(_ context.Context, from sublayer.RouterID, r version) error {
	if !h.uploads.end(uploadID{from, r}) {
		return nil
	}
	return h.store.Abandon(r.File, r.Version)
}

func (h *holder) onCommit(ctx context.Context, from sublayer.RouterID, r version) error {
	h.uploads.end(uploadID{from, r})
	if err := h.store.Commit(r.File, r.Version); err != nil {
		return err
	}
	h.reporter.reportNow(ctx, r.File)
	return nil
}

func (h *holder) onRead(_ context.Context, from sublayer.RouterID, r readRequest) (share.Block, error) {
	sh, err := h.store.Share(r.File, r.Version)
	if err != nil {
		return share.Block{}, err
	}
	if l := (lease{r.version, from, r.Reader}); r.Stripe < sh.Stripes()-1 {
		h.leases.renew(l)
	} else {
		h.leases.end(l)
	}
	return h.store.Read(r.File, r.Version, r.Stripe)
}

// onSurvey looks at the disk, since the asker may rely on the answer to drop a share.
func (h *holder) onSurvey(_ context.Context, _ sublayer.RouterID, id share.ID) (steward.Holdings, error) {
	shares, _ := h.store.Shares(id)
	for _, sh := range shares {
		if !sh.Removed {
			_, _ = h.store.Read(id, sh.Version, sh.Stripes()-1) // a failure marks the share as damaged
		}
	}
	return h.reporter.holdings(id), nil
}

// onDrop does not simply obey, since two routers may both act as the steward while the
// map changes. A share goes only if a witness has a copy of it, or if the witnesses have
// every share of a version that replaces it and nobody is still reading this one.
func (h *holder) onDrop(ctx context.Context, _ sublayer.RouterID, r dropRequest) error {
	return h.store.Drop(r.File, r.Version, func(own store.Share) error {
		for m, holders := range h.askWitnesses(ctx, r.File, r.Witnesses) {
			if m.Version == own.Version && holders.Copies()[own.Index] > 0 {
				return nil
			}
			if m.Replaces(own.Version) && holders.Distinct() == m.Scheme.Shares && !h.leases.covers(r.version) {
				return nil
			}
		}
		return errors.New("the share is still needed")
	})
}

// askWitnesses returns, for each version, the witnesses that have a valid share and
// mean to keep it.
func (h *holder) askWitnesses(ctx context.Context, id share.ID, witnesses []steward.Holder) map[*share.Manifest]place.Placement {
	found := map[*share.Manifest]place.Placement{}
	opened := map[string]*share.Manifest{} // so that each signature is checked once
	for i, answer := range h.network.survey(ctx, id, witnesses) {
		for _, s := range answer.Shares {
			if s.State != store.Valid || s.Leaving {
				continue
			}
			m, known := opened[string(s.Manifest)]
			if !known {
				m, _ = s.Manifest.Open(id) // a forged manifest is nil, and proves nothing
				opened[string(s.Manifest)] = m
			}
			if m == nil || s.Index < 0 || s.Index >= m.Scheme.Shares {
				continue
			}
			if found[m] == nil {
				found[m] = place.Placement{}
			}
			found[m][witnesses[i].Router] = s.Index
		}
	}
	return found
}

func (h *holder) onRemove(ctx context.Context, _ sublayer.RouterID, r shareRequest) error {
	m, err := r.Manifest.Open(r.File)
	if err != nil {
		return err
	}
	if !m.Removed {
		return errors.New("that manifest removes nothing")
	}
	_, before := h.store.Shares(r.File)
	if err := h.store.Remove(m); err != nil {
		return err
	}
	// A steward that knows nothing of histories would answer each report of a share that
	// stays with another removal.
	if _, after := h.store.Shares(r.File); after != before {
		h.reporter.reportNow(ctx, r.File)
	}
	return nil
}

// tidy clears away what was left by writers and readers that vanished.
func (h *holder) tidy() {
	h.uploads.expire(abandonAfter)
	h.leases.expire()
	for _, sh := range h.shares() {
		if sh.State == store.Pending && time.Since(sh.Stored) > abandonAfter {
			if err := h.store.Abandon(sh.File, sh.Version); err != nil {
				h.log.Warn("cannot delete an abandoned share", "file", sh.File, "error", err)
			}
		}
	}
}

// scrub reads every share from time to time, so that damage is found while it can
// still be repaired.
func (h *holder) scrub(ctx context.Context) {
	for wait := firstScrub * h.period; task.Sleep(ctx, wait) == nil; wait = scrubEvery * h.period {
		for _, sh := range h.shares() {
			for stripe := range sh.Stripes() {
				if task.Sleep(ctx, h.scrubGap) != nil {
					return
				}
				if _, err := h.store.Read(sh.File, sh.Version, stripe); err != nil {
					if !errors.Is(err, store.ErrNotHeld) {
						h.log.Warn("a share is damaged, and will be rebuilt", "file", sh.File, "error", err)
					}
					break
				}
			}
		}
		// A steward that has missed a report catches up with this one.
		h.reporter.reportAll()
	}
}

// shares returns all that this router holds, without the tombstones.
func (h *holder) shares() (all []store.Share) {
	for _, id := range h.store.Files() {
		shares, _ := h.store.Shares(id)
		all = append(all, slices.DeleteFunc(shares, func(sh store.Share) bool { return sh.Removed })...)
	}
	return all
}
