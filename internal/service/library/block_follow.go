package library

import (
	"context"
	"errors"
	"strings"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

func (l *Library) renewBlocks(ctx context.Context) {
	for key := range l.blocks.now().byKey {
		l.followBlock(ctx, key)
	}
	l.purge()
}

// followBlock extends a name's block to its newest version. A file that is pinned
// here is spared, or the name's publisher could have any pin deleted.
func (l *Library) followBlock(ctx context.Context, key string) {
	name, isName := strings.CutPrefix(key, keyPrefix)
	if _, blocked := l.blocks.now().byKey[key]; !isName || !blocked || ctx.Err() != nil {
		return
	}
	r, _, _ := l.latest(ctx, key) // with no answer, there is no file
	l.naming.Lock()
	defer l.naming.Unlock()
	if c, _ := l.Store.Get(r.File); c.Pinned || !l.blocks.lacks(key, r.File) {
		return
	}
	if err := l.extendBlock(key, false, r.File); err != nil && !errors.Is(err, ErrNotBlocked) {
		l.Log.Warn("cannot bring a blocked name up to date", "name", name, "error", err)
	}
}

// purge deletes the blocked copies that a transfer under way, or a power cut, left.
func (l *Library) purge() {
	for id := range l.blocks.now().files {
		if err := l.purgeOne(id); err != nil {
			l.Log.Warn("cannot delete a blocked file", "file", id, "error", err)
		}
	}
}

func (l *Library) purgeOne(id content.ID) error {
	l.naming.Lock()
	defer l.naming.Unlock()
	if c, _ := l.Store.Get(id); c.Class == 0 || !l.Blocked(id) { // with no copy, it has no class
		return nil
	}
	return l.expel(id)
}
