package library

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

const (
	// followEvery is how often pinned names are polled even if nobody reads them:
	// a pin is a promise to have the file ready.
	followEvery = 15 * time.Minute
	// maxMoved is how many changed names may wait. The next poll finds any others.
	maxMoved = 64
)

// Run keeps each pinned or blocked name at its newest version, until ctx ends.
func (l *Library) Run(ctx context.Context) error {
	rounds := time.NewTicker(followEvery)
	defer rounds.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case key := <-l.moved:
			l.follow(ctx, key)
			l.followBlock(ctx, key)
		case <-rounds.C:
			l.renewBlocks(ctx)
			for key := range l.allPins() {
				l.follow(ctx, key)
			}
		}
	}
}

// noticeMove wakes Run if a name is pinned or blocked at another file than this one.
func (l *Library) noticeMove(key string, id content.ID) {
	if at, pinned := l.pinned(key); pinned && at != id || l.blocks.lacks(key, id) {
		select {
		case l.moved <- key:
		default:
		}
	}
}

// follow moves a name's pin. The old version stays until the new one is whole.
func (l *Library) follow(ctx context.Context, key string) {
	name, isName := strings.CutPrefix(key, keyPrefix)
	at, pinned := l.pinned(key)
	if !isName || !pinned || ctx.Err() != nil {
		return
	}
	r, s, err := l.poll(ctx, key)
	switch {
	case err != nil || s == nil || r.File == at:
	case r.Withdrawn:
		err = l.park(key)
	default:
		_, err = l.pin(ctx, key, fileOf(r, s), true)
	}
	if err != nil && ctx.Err() == nil && !errors.Is(err, ErrNotPinned) {
		l.Log.Warn("cannot bring a pinned name up to date", "name", name, "error", err)
	}
}

// park lets a withdrawn name's file go. The pin stays, for when the name is back.
func (l *Library) park(key string) error {
	l.naming.Lock()
	defer l.naming.Unlock()
	old, pinned := l.pinned(key)
	if !pinned {
		return nil
	}
	return errors.Join(l.putPin(key, content.ID{}), l.release(old, l.leaveToCache))
}
