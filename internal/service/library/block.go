package library

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache"
)

// LoadBlocks reads the file in which blocks are kept, and deletes any copies that
// it forbids. It must come after LoadPins, and before any other use.
func (l *Library) LoadBlocks(path string) error {
	if err := l.blocks.load(path); err != nil {
		return err
	}
	l.purge()
	return nil
}

// Blocks returns the blocks, in order.
func (l *Library) Blocks() []Block { return l.blocks.now().list() }

// Blocked reports whether a file is blocked, by its id or by a name. It never waits.
func (l *Library) Blocked(id content.ID) bool { return l.blocks.now().files[id] }

// BlockID blocks a file, and deletes this router's copy and its pins. What is
// published here must be withdrawn first.
func (l *Library) BlockID(id content.ID) (Block, error) {
	l.naming.Lock()
	defer l.naming.Unlock()
	b := Block{IDs: []content.ID{id}}
	if err := l.checkNotOurs(id); err != nil {
		return b, err
	}
	if err := l.blocks.change(func(all map[string]Block) error { all[idKey(id)] = b; return nil }); err != nil {
		return b, err
	}
	return b, l.expel(id)
}

// BlockName blocks a name, whether or not the mesh has it yet, and as BlockID does
// each file that it comes to stand for.
func (l *Library) BlockName(ctx context.Context, name string) (Block, error) {
	key, err := keyOf(name)
	if err != nil {
		return Block{}, err
	}
	r, _, _ := l.latest(ctx, key) // if the keepers are silent, Run finds the file later
	l.naming.Lock()
	defer l.naming.Unlock()
	if err := l.checkNotOurs(r.File); err != nil {
		return Block{}, err
	}
	pinned, _ := l.pinned(key) // which may be an older version
	err = errors.Join(l.extendBlock(key, true, pinned, r.File), l.removePin(key))
	return l.blocks.now().byKey[key], errors.Join(err, l.release(pinned, l.leaveToCache), l.Store.Sync())
}

// extendBlock adds files to a name's block, which it makes only if told to. It
// leaves out those published here. The caller holds l.naming.
func (l *Library) extendBlock(key string, create bool, ids ...content.ID) error {
	ids = slices.DeleteFunc(slices.Compact(ids), func(id content.ID) bool { return id == content.ID{} || l.checkNotOurs(id) != nil })
	if len(ids) == 0 && !create {
		return nil
	}
	err := l.blocks.change(func(all map[string]Block) error {
		b, known := all[key]
		if !known && !create {
			return ErrNotBlocked
		}
		files := slices.DeleteFunc(append([]content.ID{}, b.IDs...), func(id content.ID) bool { return slices.Contains(ids, id) })
		files = append(files, ids...)
		all[key] = Block{strings.TrimPrefix(key, keyPrefix), files[max(len(files)-maxVersions, 0):]}
		return nil
	})
	for _, id := range ids {
		if err == nil {
			err = l.expel(id)
		}
	}
	return err
}

// expel is Discard for a file of which there may be no copy. The caller holds l.naming.
func (l *Library) expel(id content.ID) error {
	return l.disown(id, func(id content.ID) error {
		if err := l.Store.Remove(id); !errors.Is(err, meshcache.ErrNotHeld) {
			return err
		}
		return nil
	})
}

// UnblockName lifts a name's block, and so those of its files.
func (l *Library) UnblockName(name string) error {
	key, err := keyOf(name)
	if err != nil {
		return err
	}
	return l.blocks.change(func(all map[string]Block) error {
		if _, known := all[key]; !known {
			return fmt.Errorf("%q is %w", name, ErrNotBlocked)
		}
		delete(all, key)
		return nil
	})
}

// UnblockID lifts the block that BlockID made.
func (l *Library) UnblockID(id content.ID) error {
	return l.blocks.change(func(all map[string]Block) error {
		if _, known := all[idKey(id)]; known {
			delete(all, idKey(id))
			return nil
		}
		for _, b := range all {
			if slices.Contains(b.IDs, id) {
				return fmt.Errorf("%w by its id, but as %q: unblock that name", ErrNotBlocked, b.Name)
			}
		}
		return ErrNotBlocked
	})
}
