package library

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/meshcache"
)

// maxPins is the most names and ids that a router pins, besides what it publishes.
const maxPins = 4096

// A Pin is a name or an id that this router keeps out of eviction's reach.
type Pin struct {
	Name string `json:"name,omitempty"`
	// ID is zero while the name is withdrawn.
	ID   content.ID `json:"id,omitzero"`
	Size int64      `json:"size"`
}

func idKey(id content.ID) string { return "id/" + id.String() }

// LoadPins reads the pins from the Store. It must come before any other use.
func (l *Library) LoadPins() (err error) {
	l.pins, err = l.Store.Pins()
	return err
}

// Pins returns the pins, in order.
func (l *Library) Pins() []Pin {
	pins := []Pin{}
	for key, id := range l.allPins() {
		c, _ := l.Store.Get(id) // with no copy, it has no size
		p := Pin{ID: id, Size: c.Size}
		if name, ok := strings.CutPrefix(key, keyPrefix); ok {
			p.Name = name
		}
		pins = append(pins, p)
	}
	slices.SortFunc(pins, func(a, b Pin) int { return cmp.Or(cmp.Compare(a.Name, b.Name), slices.Compare(a.ID[:], b.ID[:])) })
	return pins
}

// PinID fetches a file and pins it, durably.
func (l *Library) PinID(ctx context.Context, id content.ID) (Pin, error) {
	return l.pin(ctx, idKey(id), File{ID: id}, false)
}

// PinName fetches a name's file and pins it, durably. The pin will move to each
// new version.
func (l *Library) PinName(ctx context.Context, name string) (Pin, error) {
	f, err := l.Resolve(ctx, name)
	if err != nil {
		return Pin{}, err
	}
	if stored, _ := l.Store.Record(keyPrefix + f.Name); stored.Own && stored.File == f.ID {
		return Pin{f.Name, f.ID, f.Size}, nil // publishing pinned it
	}
	return l.pin(ctx, keyPrefix+f.Name, f, false)
}

// pin makes f the file of a key's pin. If the pin is only moving, it is not made
// anew should it have been taken off in the meantime.
func (l *Library) pin(ctx context.Context, key string, f File, moving bool) (Pin, error) {
	var hint *transfer.Hint
	if f.signed != nil {
		hint = f.Hint()
	}
	before, _ := l.Store.Get(f.ID) // with no copy, it is not pinned
	c, err := l.Engine.Pin(ctx, f.ID, hint)
	if err != nil {
		return Pin{}, err
	}
	l.naming.Lock()
	defer l.naming.Unlock()
	old, wanted := l.pinned(key)
	if moving && !wanted {
		err = ErrNotPinned
	} else if err = l.Store.Update(f.ID, func(c *meshcache.Copy) { c.Pinned = true }); err == nil {
		// Until we held the lock, the end of another pin could have let it go.
		err = l.putPin(key, f.ID)
	}
	if err != nil && !before.Pinned {
		return Pin{}, errors.Join(err, l.release(f.ID, l.leaveToCache))
	} else if err != nil {
		return Pin{}, err
	}
	if stored, _ := l.Store.Record(key); f.signed != nil && !stored.Own {
		err = l.Store.PutRecord(meshcache.Record{Key: key, File: f.ID, Body: f.signed})
	}
	return Pin{f.Name, f.ID, c.Size}, errors.Join(err, l.release(old, l.leaveToCache), l.Store.Sync())
}

// UnpinName takes a name's pin off, and leaves its file to the cache.
func (l *Library) UnpinName(name string) error {
	key, err := keyOf(name)
	if err != nil {
		return err
	}
	l.naming.Lock()
	defer l.naming.Unlock()
	id, pinned := l.pinned(key)
	if pinned {
		return errors.Join(l.removePin(key), l.release(id, l.leaveToCache), l.Store.Sync())
	}
	stored, _ := l.Store.Record(key) // with none, it is not our own
	if r, _ := directory.Signed(stored.Body).Decode(); stored.Own && !r.Withdrawn {
		return fmt.Errorf("%w, as %q: remove that name instead", ErrPublished, name)
	}
	return fmt.Errorf("%q is %w", name, ErrNotPinned)
}

// UnpinID takes all of a file's pins off, by whatever name they were made, and
// leaves it to the cache.
func (l *Library) UnpinID(id content.ID) error {
	l.naming.Lock()
	defer l.naming.Unlock()
	if c, _ := l.Store.Get(id); !c.Pinned {
		return errors.Join(ErrNotPinned, l.removePin(idKey(id)))
	}
	return l.disown(id, l.leaveToCache)
}

// leaveToCache unpins a copy. What was published here is no longer an original.
func (l *Library) leaveToCache(id content.ID) error {
	return l.Store.Update(id, func(c *meshcache.Copy) {
		if c.Pinned = false; c.Via == meshcache.Published {
			c.Class, c.Worth = meshcache.Optional, 0
		}
	})
}
