package vault

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/dustin/go-humanize"
	"golang.org/x/sync/semaphore"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/service/vault/place"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Errors from writing a file.
var (
	// ErrHolder means that a write failed because of one of the routers that it chose.
	ErrHolder = errors.New("a holder failed")
	// ErrTooFewRouters means that the mesh cannot give each share a router of its own.
	ErrTooFewRouters = errors.New("too few routers")
)

// A Draft is a file on its way into the vault.
type Draft struct {
	io.Reader
	// Size is −1 if it is not known.
	Size int64
	// Scheme may have zeroes in an update, for what stays as it was.
	Scheme share.Scheme
	// Replaces is empty, or has every version that an update may replace.
	Replaces []share.Version
}

// A Writer stores, updates and removes files for this router's clients.
type Writer struct {
	network *network
	streams *semaphore.Weighted // shared with the Reader
	lines   *lines
}

// Put stores a new file, and returns its write capability once every share is durable.
func (w *Writer) Put(ctx context.Context, d Draft) (share.Capability, api.VaultVersion, error) {
	c := share.NewCapability()
	tx := &transaction{network: w.network, capability: c, version: version{c.ID(), share.Version(0).Next()}}
	m, err := w.write(ctx, tx, d, nil)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		if m != nil {
			// Nobody will have the capability, so nobody could remove the file later.
			_ = w.sendTombstone(context.WithoutCancel(ctx), c, share.History{}, tx.holders)
		}
		return share.Capability{}, api.VaultVersion{}, err
	}
	return c, describe(m), nil
}

// Update replaces a file. Readers get the old version until the new one is whole.
func (w *Writer) Update(ctx context.Context, c share.Capability, d Draft) (written api.VaultVersion, err error) {
	if !c.Writes() {
		return api.VaultVersion{}, share.ErrReadOnly
	}
	err = inTurn(ctx, w.network, c.ID(), func(l location) error {
		if err := l.checkUpdate(w.network.currentMap(), d.Replaces); err != nil {
			return err
		}
		d.Scheme = share.Scheme{Need: cmp.Or(d.Scheme.Need, l.Scheme.Need), Shares: cmp.Or(d.Scheme.Shares, l.Scheme.Shares)}
		tx := &transaction{network: w.network, capability: c, history: l.history()}
		tx.version = version{c.ID(), w.lines.next(c.ID(), l.newest, tx.history)}
		m, err := w.write(ctx, tx, d, l.holders)
		if err != nil {
			return err
		}
		w.lines.wrote(tx.version)
		written = describe(m)
		return nil
	})
	return written, err
}

// Remove deletes a file. Holders that are out of reach follow when they return, unless
// they have a version of which the removal knew nothing.
func (w *Writer) Remove(ctx context.Context, c share.Capability) error {
	if !c.Writes() {
		return share.ErrReadOnly
	}
	return inTurn(ctx, w.network, c.ID(), func(l location) error {
		if len(l.latest()) == 0 {
			return ErrRemoved
		}
		var holders []steward.Holder
		for _, v := range l.all() {
			holders = append(holders, v.holders...)
		}
		return w.sendTombstone(ctx, c, l.history(), holders)
	})
}

// sendTombstone succeeds if any holder takes the tombstone, since the steward spreads it.
func (w *Writer) sendTombstone(ctx context.Context, c share.Capability, removed share.History, holders []steward.Holder) error {
	tombstone, err := c.Tombstone()
	if err != nil {
		return err
	}
	tombstone = c.WithHistory(tombstone, removed)
	errs := together(holders, func(_ int, h steward.Holder) error {
		_, err := call(ctx, w.network, callTimeout, removeCall, h.Router, shareRequest{File: c.ID(), Manifest: tombstone.Signed})
		return err
	})
	if errs.successes() == 0 {
		return fmt.Errorf("%w: none of the file's %d holders took the removal: %w", ErrHolder, len(holders), cmp.Or(errs.first(), ErrNotFound))
	}
	return nil
}

// write carries out a transaction, given the holders of the version before. If it gets
// as far as committing, it returns the manifest, even with an error.
func (w *Writer) write(ctx context.Context, tx *transaction, d Draft, previous []steward.Holder) (*share.Manifest, error) {
	if err := d.Scheme.Check(); err != nil {
		return nil, err
	}
	if d.Size > share.MaxSize {
		return nil, share.ErrTooLarge
	}
	if err := w.streams.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer w.streams.Release(1)

	m, err := tx.prepare(ctx, d, previous)
	err = cmp.Or(err, ctx.Err())
	// From here on it makes no difference whether the client waits.
	ctx = context.WithoutCancel(ctx)
	if err != nil {
		tx.abort(ctx)
		return nil, err
	}
	return m, tx.commit(ctx, d.Scheme.Need)
}

// A transaction stores one version in two phases: every share is made durable, and only
// then is any committed. So one committed share proves that the version is whole.
type transaction struct {
	network    *network
	capability share.Capability
	version    version
	history    share.History
	// holders are the routers that have begun an upload.
	holders []steward.Holder
}

// prepare sends every share, and returns when all of them are durable.
func (tx *transaction) prepare(ctx context.Context, d Draft, previous []steward.Holder) (*share.Manifest, error) {
	if err := tx.begin(ctx, d, previous); err != nil {
		return nil, err
	}
	home := tx.network.currentMap().Self()
	m, err := tx.capability.Split(d, d.Scheme, tx.version.Version, home, func(stripe int64, blocks [][]byte) error {
		return tx.sendStripe(ctx, stripe, blocks)
	})
	if err != nil {
		return nil, err
	}
	if d.Size >= 0 && m.Size != d.Size {
		return nil, fmt.Errorf("the upload has %d bytes, and should have %d: %w", m.Size, d.Size, io.ErrUnexpectedEOF)
	}
	m = tx.capability.WithHistory(m, tx.history)
	return m, tx.eachHolder(func(h steward.Holder) error {
		_, err := call(ctx, tx.network, syncTimeout, sealCall, h.Router, shareRequest{File: tx.version.File, Manifest: m.Signed, Index: h.Index})
		return err
	}).first()
}

// begin starts an upload on one router for each share, and replaces those that refuse.
func (tx *transaction) begin(ctx context.Context, d Draft, previous []steward.Holder) error {
	size := d.Scheme.ShareSize(max(d.Size, 0))
	chosen := place.Placement{}
	refused := map[sublayer.RouterID]bool{}
	var lastRefusal string
	for len(tx.holders) < d.Scheme.Shares {
		view := tx.network.view()
		p := place.Problem{
			Map: view.Map, Overlay: view.Overlay(), Scheme: d.Scheme, Home: view.Map.Self(),
			Takes: func(id sublayer.RouterID) bool { return !refused[id] && view.Quota(id) >= size },
		}
		reuseHolders(p, chosen, previous)
		chosen = p.Repair(chosen)
		if len(chosen) < d.Scheme.Shares {
			return cmp.Or(ctx.Err(), fmt.Errorf("%w: %d shares need a router each, and of the %d in reach, %d can take a share of %s%s",
				ErrTooFewRouters, d.Scheme.Shares, len(p.Map.Routers()), len(chosen), humanize.IBytes(uint64(size)), lastRefusal))
		}

		unasked := slices.DeleteFunc(chosen.Routers(), func(id sublayer.RouterID) bool {
			return slices.ContainsFunc(tx.holders, func(h steward.Holder) bool { return h.Router == id })
		})
		// A call that is cut short could leave an upload that abort does not know of.
		errs := together(unasked, func(_ int, id sublayer.RouterID) error {
			_, err := call(context.WithoutCancel(ctx), tx.network, callTimeout, beginCall, id, beginRequest{tx.version, size})
			return err
		})
		for i, id := range unasked {
			if errs[i] == nil {
				tx.holders = append(tx.holders, steward.Holder{Router: id, Index: chosen[id]})
				continue
			}
			refused[id] = true
			lastRefusal = fmt.Sprintf(" (%s: %.200q)", tx.network.nameOf(id), errs[i])
			delete(chosen, id)
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return nil
}

// reuseHolders gives each share that chosen lacks to its nearest holder in the version
// before, so that an update moves nothing.
func reuseHolders(p place.Problem, chosen place.Placement, previous []steward.Holder) {
	hops := func(h steward.Holder) int {
		n, _, _ := p.Map.Distance(p.Home, h.Router)
		return n
	}
	slices.SortStableFunc(previous, func(a, b steward.Holder) int { return cmp.Compare(hops(a), hops(b)) })
	for _, h := range previous {
		_, taken := chosen[h.Router]
		needed := h.Index < p.Scheme.Shares && chosen.Copies()[h.Index] == 0
		if needed && !taken && p.Takes(h.Router) {
			chosen[h.Router] = h.Index
		}
	}
}

// sendStripe gives each holder its share's block of a stripe.
func (tx *transaction) sendStripe(ctx context.Context, stripe int64, blocks [][]byte) error {
	return tx.eachHolder(func(h steward.Holder) error {
		return tx.network.paced(ctx, h.Router, func() error {
			_, err := call(ctx, tx.network, callTimeout, appendCall, h.Router, appendRequest{tx.version, stripe, blocks[h.Index]})
			return err
		})
	}).first()
}

// commit succeeds if enough holders confirm to read the file. The steward has the
// others follow.
func (tx *transaction) commit(ctx context.Context, need int) error {
	errs := tx.eachHolder(func(h steward.Holder) error {
		_, err := call(ctx, tx.network, syncTimeout, commitCall, h.Router, tx.version)
		return err
	})
	if errs.successes() < need {
		return fmt.Errorf("only %d holders confirmed the new version, which may yet take effect: %w", errs.successes(), errs.first())
	}
	return nil
}

// abort ignores errors, since a holder that does not hear it gives up by itself.
func (tx *transaction) abort(ctx context.Context) {
	tx.eachHolder(func(h steward.Holder) error {
		_, err := call(ctx, tx.network, optionalTimeout, abortCall, h.Router, tx.version)
		return err
	})
}

// eachHolder runs do for all holders at once, and names the holder in each error.
func (tx *transaction) eachHolder(do func(steward.Holder) error) outcomes {
	return together(tx.holders, func(_ int, h steward.Holder) error {
		if err := do(h); err != nil {
			return fmt.Errorf("%w: %s: %w", ErrHolder, tx.network.nameOf(h.Router), err)
		}
		return nil
	})
}
