package vault

import (
	"context"
	"errors"
	"time"

	"github.com/earshot-mesh/earshot/internal/service/vault/store"
)

const (
	tidyEvery = abandonAfter / 4

	// In periods. The first scrub comes soon, since some routers restart daily.
	firstScrub, scrubEvery = 10, 360
)

// tidy clears away what writers and readers that vanished have left.
func (v *Vault) tidy(ctx context.Context) {
	for sleep(ctx, tidyEvery) {
		v.uploads.expire(abandonAfter)
		v.leases.current()
		v.channel.Expire()
		for _, sh := range v.shares() {
			if sh.State == store.Pending && time.Since(sh.Stored) > abandonAfter {
				if err := v.store.Abandon(sh.File, sh.Version); err != nil {
					v.Log.Warn("cannot delete an abandoned share", "file", sh.File, "error", err)
				}
			}
		}
	}
}

// scrub reads every share, so that rot is found while it can still be mended.
func (v *Vault) scrub(ctx context.Context) {
	for wait := firstScrub * v.Period; sleep(ctx, wait); wait = scrubEvery * v.Period {
		for _, sh := range v.shares() {
			for stripe := range sh.Stripes() {
				if !sleep(ctx, v.pacer.gap) {
					return
				}
				if _, err := v.store.Read(sh.File, sh.Version, stripe); err != nil {
					if !errors.Is(err, store.ErrNotHeld) {
						v.Log.Warn("a share is damaged, and will be rebuilt", "file", sh.File, "error", err)
					}
					break
				}
			}
		}
		// This also mends whatever a steward has missed.
		v.unreported.addAll(v.store.Files())
	}
}

// shares returns all that this router holds.
func (v *Vault) shares() (all []store.Share) {
	for _, id := range v.store.Files() {
		if shares, _ := v.store.Shares(id); len(shares) > 0 && !shares[0].Removed {
			all = append(all, shares...)
		}
	}
	return all
}
