package vault

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
)

// A writer stores one version in two phases: every share is made durable, and only
// then is any committed. So one committed share proves that the version is whole.
type writer struct {
	version
	vault   *Vault
	holders []steward.Holder
}

// write returns the manifest if it got as far as committing, even with an error.
func (w *writer) write(ctx context.Context, c share.Capability, d Draft, before []steward.Holder) (*share.Manifest, error) {
	v := w.vault
	if err := d.Scheme.Check(); err != nil {
		return nil, err
	}
	if d.Size > share.MaxSize {
		return nil, share.ErrTooLarge
	}
	if err := v.streams.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer v.streams.Release(1)

	m, err := w.prepare(ctx, c, d, before)
	// From here on it makes no difference whether the client waits.
	err, ctx = cmp.Or(err, ctx.Err()), context.WithoutCancel(ctx)
	if err != nil {
		w.abort(ctx)
		return nil, err
	}
	errs := w.each(func(h steward.Holder) error {
		_, err := call(ctx, v, syncTimeout, commitCall, h.Router, w.version)
		return err
	})
	if errs.successes() < d.Scheme.Need {
		return m, fmt.Errorf("only %d holders confirmed the new version, which may yet take effect: %w", errs.successes(), cmp.Or(errs...))
	}
	return m, nil
}

func (w *writer) prepare(ctx context.Context, c share.Capability, d Draft, before []steward.Holder) (*share.Manifest, error) {
	v := w.vault
	if err := w.enlist(ctx, d, before); err != nil {
		return nil, err
	}
	m, err := c.Split(d, d.Scheme, w.Version, v.Map().Self(), func(stripe int64, blocks [][]byte) error {
		return cmp.Or(w.each(func(h steward.Holder) error {
			return v.paced(ctx, h.Router, func() error {
				_, err := call(ctx, v, callTimeout, appendCall, h.Router, appendRequest{w.version, stripe, blocks[h.Index]})
				return err
			})
		})...)
	})
	if err != nil {
		return nil, err
	}
	if d.Size >= 0 && m.Size != d.Size {
		return nil, fmt.Errorf("the upload has %d bytes, and should have %d: %w", m.Size, d.Size, io.ErrUnexpectedEOF)
	}
	return m, cmp.Or(w.each(func(h steward.Holder) error {
		_, err := call(ctx, v, syncTimeout, sealCall, h.Router, shareRequest{File: w.File, Manifest: m.Signed, Index: h.Index})
		return err
	})...)
}

func (w *writer) each(do func(steward.Holder) error) outcomes {
	return together(w.holders, func(_ int, h steward.Holder) error {
		if err := do(h); err != nil {
			return fmt.Errorf("%w: %s: %w", ErrHolder, w.vault.nameOf(h.Router), err)
		}
		return nil
	})
}

// abort is a courtesy: a holder that does not hear it gives up by itself.
func (w *writer) abort(ctx context.Context) {
	w.each(func(h steward.Holder) error {
		_, err := call(ctx, w.vault, asideTimeout, abortCall, h.Router, w.version)
		return err
	})
}
