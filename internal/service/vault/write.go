package vault

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
)

// ErrHolder means that a write failed because of one of the routers that it chose.
var ErrHolder = errors.New("a holder failed")

// A Draft is a file on its way into the vault.
type Draft struct {
	io.Reader
	// Size is −1 if it is not known.
	Size int64
	// Scheme may have zeroes in an update, for what stays as it was.
	Scheme share.Scheme
}

// Put stores a new file, and returns its write capability once every share is durable.
func (v *Vault) Put(ctx context.Context, d Draft) (share.Capability, api.VaultVersion, error) {
	c := share.NewCapability()
	w := &writer{vault: v, version: version{c.ID(), share.Version(0).Next()}}
	m, err := w.write(ctx, c, d, nil)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		if m != nil {
			// Nobody will have the capability, so nobody could remove the file later.
			_ = v.bury(context.WithoutCancel(ctx), c, w.holders)
		}
		return share.Capability{}, api.VaultVersion{}, err
	}
	return c, describe(m), nil
}

// Update replaces a file. Readers get the old version until the new one is whole.
func (v *Vault) Update(ctx context.Context, c share.Capability, d Draft) (api.VaultVersion, error) {
	if !c.Writes() {
		return api.VaultVersion{}, share.ErrReadOnly
	}
	l, err := v.locate(ctx, c.ID(), false)
	if err != nil {
		return api.VaultVersion{}, err
	}
	d.Scheme = share.Scheme{Need: cmp.Or(d.Scheme.Need, l.Scheme.Need), Shares: cmp.Or(d.Scheme.Shares, l.Scheme.Shares)}
	w := &writer{vault: v, version: version{c.ID(), l.newest.Next()}}
	m, err := w.write(ctx, c, d, l.holders)
	if err != nil {
		return api.VaultVersion{}, err
	}
	return describe(m), nil
}

// Remove deletes a file. Holders that are out of reach follow when they return.
func (v *Vault) Remove(ctx context.Context, c share.Capability) error {
	if !c.Writes() {
		return share.ErrReadOnly
	}
	l, err := v.locate(ctx, c.ID(), false)
	if err != nil {
		return err
	}
	return v.bury(ctx, c, l.holders)
}

// bury succeeds if any holder has the tombstone, since the steward spreads it.
func (v *Vault) bury(ctx context.Context, c share.Capability, holders []steward.Holder) error {
	tombstone, err := c.Tombstone()
	if err != nil {
		return err
	}
	errs := together(holders, func(_ int, h steward.Holder) error {
		_, err := call(ctx, v, callTimeout, removeCall, h.Router, shareRequest{File: c.ID(), Manifest: tombstone.Signed})
		return err
	})
	if errs.successes() == 0 {
		return fmt.Errorf("%w: none of the file's %d holders took the removal: %w", ErrHolder, len(holders), cmp.Or(cmp.Or(errs...), ErrNotFound))
	}
	return nil
}
