package node

import (
	"context"
	"time"
)

const (
	// syncEvery is how long a cached chunk may wait to become durable.
	syncEvery = 10 * time.Second
	// A pinned file that the mesh cannot make whole is tried ever less often.
	minHealPause, maxHealPause = syncEvery, time.Hour
)

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// sync saves what has changed, which also tries a disk that was in trouble. It
// logs when trouble begins and ends, and not at every try.
func (n *Node) sync(ctx context.Context) {
	var troubled, unsaved bool
	for ok := true; ok; ok = sleep(ctx, syncEvery) {
		_ = n.Store.Sync() // Usage tells of it
		trouble := n.Store.Usage().Trouble
		if trouble != "" && !troubled {
			n.log.Warn("storing nothing until the disk works again", "why", trouble)
		} else if trouble == "" && troubled {
			n.log.Info("the disk works again")
		}
		err := n.Identity.Save()
		if err != nil && !unsaved {
			n.log.Warn("the router's secrets are not saved yet", "why", err)
		}
		troubled, unsaved = trouble != "", err != nil
	}
}

// mend clears up after crashes and trouble, and heals pinned files.
func (n *Node) mend(ctx context.Context) {
	var damaged int64
	pause, healAt := minHealPause, time.Now().Add(minHealPause)
	for ok := true; ok; ok = sleep(ctx, syncEvery) {
		if r, err := n.Store.Tidy(ctx); err != nil {
			n.log.Debug("cannot tidy the cache", "error", err)
		} else if r.Recovered > 0 {
			n.log.Warn("the catalog was lost, and has been rebuilt", "cached-files", r.Recovered)
		}
		u := n.Store.Usage()
		if u.Trouble != "" || u.Damaged == damaged && time.Now().Before(healAt) {
			continue
		}
		if u.Damaged != damaged {
			damaged, pause = u.Damaged, minHealPause
		}
		if err := n.healAll(ctx); err != nil && ctx.Err() == nil {
			n.log.Warn("a pinned file lacks chunks that the mesh did not give", "error", err)
		}
		pause = min(2*pause, maxHealPause)
		healAt = time.Now().Add(pause)
	}
}
