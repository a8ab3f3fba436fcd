package library

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
	"github.com/earshot-mesh/earshot/meshcache"
)

// A Pinner pins files by name or by id, and moves a name's pin to each new version.
type Pinner struct {
	pins     *pins.Pins
	resolver *Resolver
	records  *records
	store    *meshcache.Store
	log      *slog.Logger
}

// Pins returns the pinned ids and then the pinned names, each in order.
func (p *Pinner) Pins() ([]api.Pin, error) {
	list := []api.Pin{}
	for key, id := range p.pins.All() {
		c, err := local.Copy(p.store, id)
		if err != nil {
			return nil, err
		}
		name, _ := names.FromKey(key)
		list = append(list, api.Pin{Name: name, ID: id, Size: c.Size})
	}
	slices.SortFunc(list, func(a, b api.Pin) int { return cmp.Or(cmp.Compare(a.Name, b.Name), slices.Compare(a.ID[:], b.ID[:])) })
	return list, nil
}

// PinID fetches a file and pins it, durably.
func (p *Pinner) PinID(ctx context.Context, id content.ID) (api.Pin, error) {
	hold, err := p.pins.Fetch(ctx, id, nil)
	if err != nil {
		return api.Pin{}, err
	}
	return api.Pin{ID: id, Size: hold.Size}, errors.Join(hold.Pin(pins.IDKey(id)), hold.Release())
}

// PinName fetches a name's file and pins it, durably. The pin will move to each
// new version.
func (p *Pinner) PinName(ctx context.Context, name string) (api.Pin, error) {
	f, err := p.resolver.Resolve(ctx, name)
	if err != nil {
		return api.Pin{}, err
	}
	stored, err := p.records.get(f.key())
	if err != nil {
		return api.Pin{}, err
	}
	if stored.Own && stored.File == f.ID {
		return api.Pin{Name: f.Name, ID: f.ID, Size: f.Size}, nil // publishing pinned it
	}
	return p.pinVersion(ctx, f, (*pins.Hold).Pin)
}

// pinVersion fetches one version of a name, and has commit put the name's pin on it.
func (p *Pinner) pinVersion(ctx context.Context, f File, commit func(h *pins.Hold, key string) error) (api.Pin, error) {
	hold, err := p.pins.Fetch(ctx, f.ID, f.Hint())
	if err != nil {
		return api.Pin{}, err
	}
	err = commit(hold, f.key())
	if err == nil {
		err = errors.Join(p.records.keep(f, true), p.store.Sync())
	}
	return api.Pin{Name: f.Name, ID: f.ID, Size: hold.Size}, errors.Join(err, hold.Release())
}

// UnpinName takes a name's pin off. Its file is left to the cache, unless it has
// another reason to be pinned.
func (p *Pinner) UnpinName(name string) error {
	key, err := names.Key(name)
	if err != nil {
		return err
	}
	if err := p.pins.Unpin(key); !errors.Is(err, pins.ErrNotPinned) {
		return err
	}
	stored, err := p.records.get(key)
	if err != nil {
		return err
	}
	if stored.Own && stored.File != (content.ID{}) {
		return fmt.Errorf("%w, as %q: remove that name instead", pins.ErrPublished, name)
	}
	return fmt.Errorf("%q is %w", name, pins.ErrNotPinned)
}

// UnpinID takes off a file's pin by id, and those of all names that stand for it.
func (p *Pinner) UnpinID(id content.ID) error { return p.pins.UnpinFile(id) }

// Discard deletes this router's copy of a file that it did not publish, and its pins.
func (p *Pinner) Discard(id content.ID) error { return p.pins.Discard(id) }

func (p *Pinner) followAllPins(ctx context.Context) {
	for key := range p.pins.All() {
		p.followPin(ctx, key)
	}
}

// followPin moves a name's pin. The old version stays until the new one is whole.
func (p *Pinner) followPin(ctx context.Context, key string) {
	name, isName := names.FromKey(key)
	at, pinned := p.pins.File(key)
	if !isName || !pinned || ctx.Err() != nil {
		return
	}
	r, s, err := p.resolver.poll(ctx, key)
	switch {
	case err != nil || s == nil || r.File == at:
	case r.Withdrawn:
		err = p.pins.Park(key)
	default:
		_, err = p.pinVersion(ctx, fileOf(r, s), (*pins.Hold).Move)
	}
	if err != nil && ctx.Err() == nil && !errors.Is(err, pins.ErrNotPinned) {
		p.log.Warn("cannot bring a pinned name up to date", "name", name, "error", err)
	}
}
