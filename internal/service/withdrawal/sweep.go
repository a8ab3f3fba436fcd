package withdrawal

import (
	"context"
	"crypto/ed25519"
	"maps"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

const (
	// settle lets the publisher take back the name, and a router that has just
	// returned learn which names stand.
	settle = 5 * time.Second
	// sweepEvery finds the copies that have come since, as one under way does.
	sweepEvery = 10 * time.Minute
	// A file that a name stands for is left alone for spareFor, since finding that
	// out takes a listing of the whole mesh.
	spareFor = 6 * time.Hour
)

// Sweep deletes this router's copies of withdrawn files, until ctx ends.
func (b *Board) Sweep(ctx context.Context) error {
	_, changed := b.snapshot()
	spared := map[content.ID]time.Time{}
	for wait := retryAfter; ; {
		select {
		case <-ctx.Done():
		case <-changed:
			clear(spared)
		case <-time.After(wait):
		}
		// What is announced from here on may still have its name in this sweep, and so
		// gets another.
		_, changed = b.snapshot()
		if !pause(ctx, settle) {
			return nil
		}
		maps.DeleteFunc(spared, func(_ content.ID, at time.Time) bool { return time.Since(at) > spareFor })
		if wait = sweepEvery; !b.sweep(ctx, spared) {
			wait = retryAfter
		}
	}
}

// sweep deletes nothing, and returns false, unless it learns all the mesh's names.
func (b *Board) sweep(ctx context.Context, spared map[content.ID]time.Time) (done bool) {
	doomed := b.held()
	maps.DeleteFunc(doomed, func(id content.ID, by []ed25519.PublicKey) bool {
		return !spared[id].IsZero() || !b.Library.Droppable(id, by)
	})
	if len(doomed) == 0 {
		return true
	}
	named, whole := b.Library.Named(ctx)
	if !whole {
		return false
	}
	for id := range doomed {
		if named[id] {
			spared[id] = time.Now()
		} else if err := b.Library.Drop(id); err != nil {
			b.Log.Warn("cannot delete a withdrawn file", "file", id, "error", err)
		} else {
			b.Log.Info("deleted a file that its publisher has withdrawn", "file", id)
		}
	}
	return true
}

// held returns who has withdrawn each of the files that this router has a copy of.
func (b *Board) held() map[content.ID][]ed25519.PublicKey {
	held := map[content.ID][]ed25519.PublicKey{}
	lists, _ := b.snapshot()
	for p, posted := range lists {
		l, _ := posted.signed.trust() // it has been opened
		for _, id := range l.Files {
			if _, err := b.Library.Store.Get(id); err == nil {
				held[id] = append(held[id], p[:])
			}
		}
	}
	return held
}
