package library

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/service/blocklist"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
	"github.com/earshot-mesh/earshot/meshcache"
)

// A Blocker carries out the operator's blocklist. It adds names and ids, deletes their
// copies and pins, and follows each blocked name to its new versions.
type Blocker struct {
	list     *blocklist.List
	resolver *Resolver
	store    local.Copies
	pins     *pins.Pins
	log      *slog.Logger

	// mu is held while the list changes or an upload is let in, so that no file is both
	// blocked and published here.
	mu sync.Mutex
}

// Blocks returns the blocklist, in order.
func (b *Blocker) Blocks() []api.Block {
	blocks := []api.Block{}
	for _, e := range b.list.Entries() {
		blocks = append(blocks, api.Block(e))
	}
	return blocks
}

// BlockID blocks a file, and deletes this router's copy and its pins. What is
// published here must be removed first.
func (b *Blocker) BlockID(id content.ID) (api.Block, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if err := b.pins.CheckUnpublished(id); err != nil {
		return api.Block{}, err
	}
	if err := b.list.AddID(id); err != nil {
		return api.Block{}, err
	}
	return api.Block{IDs: []content.ID{id}}, b.discard(id)
}

// BlockName blocks a name, whether or not the mesh has it yet. Each file that it comes
// to stand for is treated as by BlockID.
func (b *Blocker) BlockName(ctx context.Context, name string) (api.Block, error) {
	key, err := names.Key(name)
	if err != nil {
		return api.Block{}, err
	}
	latest, _, _ := b.resolver.latest(ctx, key) // if this fails, Run finds the file later
	b.mu.Lock()
	defer b.mu.Unlock()
	if err := b.pins.CheckUnpublished(latest.File); err != nil {
		return api.Block{}, err
	}
	pinned, _ := b.pins.File(key) // which may be an older version
	versions, err := b.blockable(pinned, latest.File)
	if err == nil {
		err = b.addVersions(key, versions)
	}
	if err != nil {
		return api.Block{}, err
	}
	if err := b.pins.Unpin(key); err != nil && !errors.Is(err, pins.ErrNotPinned) {
		return api.Block{}, err
	}
	e, _ := b.list.Name(key)
	return api.Block(e), nil
}

// UnblockName lifts a name's block, and so those of its files.
func (b *Blocker) UnblockName(name string) error {
	key, err := names.Key(name)
	if err != nil {
		return err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.list.RemoveName(key)
}

// UnblockID lifts the block that BlockID made.
func (b *Blocker) UnblockID(id content.ID) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.list.RemoveID(id)
}

// holdUpload keeps a new upload while its name is on the way, or deletes it if it is
// blocked.
func (b *Blocker) holdUpload(id content.ID) (*pins.Hold, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.list.Blocked(id) {
		return nil, errors.Join(transfer.ErrBlocked, b.pins.HoldPublished(id).ReleaseAndDelete())
	}
	return b.pins.HoldUpload(id)
}

// blockable leaves out the zero id, repeats, and the files that are published here.
func (b *Blocker) blockable(ids ...content.ID) (rest []content.ID, _ error) {
	for _, id := range slices.Compact(ids) {
		switch err := b.pins.CheckUnpublished(id); {
		case id == content.ID{} || errors.Is(err, pins.ErrPublished):
		case err != nil:
			return nil, err
		default:
			rest = append(rest, id)
		}
	}
	return rest, nil
}

// addVersions blocks a name and some of its files. The caller holds b.mu.
func (b *Blocker) addVersions(key string, versions []content.ID) error {
	if err := b.list.AddName(key, versions...); err != nil {
		return err
	}
	for _, id := range versions {
		if err := b.discard(id); err != nil {
			return err
		}
	}
	return nil
}

// discard deletes a file's pins, and its copy if there is one.
func (b *Blocker) discard(id content.ID) error {
	if err := b.pins.Discard(id); !errors.Is(err, meshcache.ErrNotHeld) {
		return err
	}
	return nil
}

func (b *Blocker) followAllBlocked(ctx context.Context) {
	for key := range b.list.Keys() {
		b.followBlocked(ctx, key)
	}
	b.purge()
}

// followBlocked blocks the newest version of a name, if that name is blocked.
func (b *Blocker) followBlocked(ctx context.Context, key string) {
	e, blocked := b.list.Name(key)
	if !blocked || ctx.Err() != nil {
		return
	}
	latest, _, _ := b.resolver.latest(ctx, key) // if this fails, the next round tries again
	if err := b.blockNewVersion(key, latest.File); err != nil {
		b.log.Warn("cannot bring a blocked name up to date", "name", e.Name, "error", err)
	}
}

// blockNewVersion spares a file that is pinned here. Otherwise the name's publisher
// could have any pin deleted, by pointing the name at it.
func (b *Blocker) blockNewVersion(key string, id content.ID) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.list.Lacks(key, id) {
		return nil
	}
	c, err := local.Copy(b.store, id)
	if err != nil || c.Pinned {
		return err
	}
	versions, err := b.blockable(id)
	if len(versions) == 0 {
		return err
	}
	return b.addVersions(key, versions)
}

// purge deletes the blocked copies that a transfer under way, or a power cut, left.
func (b *Blocker) purge() {
	for id := range b.list.Files() {
		if err := b.purgeOne(id); err != nil {
			b.log.Warn("cannot delete a blocked file", "file", id, "error", err)
		}
	}
}

func (b *Blocker) purgeOne(id content.ID) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	c, err := local.Copy(b.store, id)
	if err != nil || c.Class == 0 || !b.list.Blocked(id) {
		return err
	}
	return b.discard(id)
}
