package meshcache

import (
	"errors"
	"fmt"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/disktest"
	"github.com/earshot-mesh/earshot/meshcache/internal/catalog"
)

func working(disktest.Call) syscall.Errno { return 0 }

func survives(t *testing.T, image disktest.Image, may map[string][]ID) error {
	return restart(t, image, func(s *Store) error { return errors.Join(kept(s, may), undamaged(t, s)) })
}

func TestThePowerGoesAtEveryCall(t *testing.T) {
	d, s := disktest.New(t), story{may: map[string][]ID{}}
	ops, calls := map[string]bool{}, 0
	cut := func(c disktest.Call) syscall.Errno {
		ops[c.Op+" "+c.Path], calls = true, calls+1
		// What has been synced changes only at a sync, where the most is at stake too.
		lucks := []disktest.Luck{disktest.All, disktest.None, disktest.Some(uint64(calls))}
		if c.Op != "sync" {
			lucks = lucks[:1]
		}
		for i, luck := range lucks {
			image := d.PowerCut(luck)
			t.Run(fmt.Sprint(calls, c.Op, i), func(t *testing.T) {
				if err := survives(t, image, s.promised()); err != nil {
					t.Errorf("before %v: %v", c, err)
				}
			})
		}
		return 0
	}
	d.Run(cut, func() {
		var err error
		s.Store, err = Open(d.Dir, roomy)
		if s.ok(err) {
			s.tell()
			s.ok(s.Close())
		}
	})
	must(t, errors.Join(s.errs...))
	must(t, survives(t, d.PowerCut(disktest.None), s.may))
	for _, op := range []string{"write catalog.db-wal", "write catalog.db", "sync catalog.db", "rename journal", "write journal"} {
		if !ops[op] {
			t.Errorf("the story has no %s", op)
		}
	}
	t.Log(calls, "calls")
}

func TestEveryCallFailsInTurn(t *testing.T) {
	for nth, hit := 1, true; hit; nth++ {
		hit = false
		t.Run(fmt.Sprint(nth), func(t *testing.T) {
			d, s := disktest.New(t), story{may: map[string][]ID{}}
			var failed disktest.Call
			var image disktest.Image
			var may map[string][]ID
			var after error
			var told atomic.Bool
			calls := 0
			d.Run(func(c disktest.Call) syscall.Errno {
				calls++
				if calls != nth || told.Load() {
					return 0
				}
				failed = c
				return []syscall.Errno{syscall.EIO, syscall.ENOSPC}[nth%2]
			}, func() {
				// A Store must open, whichever call fails.
				s.Store, after = Open(d.Dir, roomy)
				if after != nil {
					return
				}
				defer s.Close()
				s.tell()
				image, may = d.PowerCut(disktest.None), s.promised()
				told.Store(true)
				s.errs = nil
				s.publish("last", "it has recovered")
				after = errors.Join(errors.Join(s.errs...), kept(s.Store, s.may))
			})
			hit = failed.Op != ""
			if err := errors.Join(after, survives(t, image, may)); err != nil {
				t.Errorf("after %v failed: %v", failed, err)
			}
		})
	}
}

// A relay asks the catalog about every want that it passes on.
func TestNoReaderWaitsForTheDisk(t *testing.T) {
	d, s := disktest.New(t), story{may: map[string][]ID{}}
	s.Store = open(t, d.Dir)
	defer s.Close()
	d.Run(func(c disktest.Call) syscall.Errno {
		// SQLite's own writes go no further than the kernel's cache.
		sqlite := c.Path == catalogFile || c.Path == catalogFile+catalog.LogSuffix
		if sqlite && c.Op != "sync" {
			return 0
		}
		if !s.locks.state.TryLock() {
			t.Errorf("readers wait for %v", c)
			return 0
		}
		s.locks.state.Unlock()
		return 0
	}, s.tell)
	must(t, errors.Join(s.errs...))
}

func TestAnIdleStoreWritesNothing(t *testing.T) {
	d, s := disktest.New(t), story{may: map[string][]ID{}}
	s.Store = open(t, d.Dir)
	defer s.Close()
	s.tell()
	_, err := s.Tidy(t.Context())
	must(t, errors.Join(err, s.Sync()))
	d.Run(func(c disktest.Call) syscall.Errno { t.Errorf("it made the call %v", c); return 0 }, func() {
		s.Hit(pinnedFile.id)
		_, err = s.Tidy(t.Context())
		s.ok(errors.Join(err, kept(s.Store, s.may), s.Sync()))
	})
	must(t, errors.Join(s.errs...))
}
