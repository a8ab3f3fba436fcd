package store_test

import (
	"errors"
	"os"
	"slices"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/store"
	"github.com/earshot-mesh/earshot/internal/test/disktest"
)

// Each call fails in turn, and the power goes both then and at the end.
func TestAnAcknowledgedShareOutlivesEveryFault(t *testing.T) {
	f := newFile(t, 5*share.BlockSize)
	for nth, calls := 1, 1; nth <= calls; nth++ {
		d := disktest.New(t)
		s := open(t, d.Dir+"/vault", 1<<20)
		var saved, committed atomic.Bool
		cut := func() {
			for _, luck := range []disktest.Luck{disktest.None, disktest.All, disktest.Some(uint64(nth))} {
				dir := t.TempDir()
				must(t, d.PowerCut(luck).Write(dir))
				sh, err := open(t, dir+"/vault", 1<<20).Share(f.File, f.Version)
				_, damaged, checking := store.Check(t.Context(), dir+"/vault")
				if saved.Load() && err != nil || committed.Load() && sh.State != store.Valid || damaged != nil || checking != nil {
					t.Errorf("call %d left %+v and the damage %q: %v", nth, sh, damaged, errors.Join(err, checking))
				}
			}
		}
		calls = 0
		d.Run(func(disktest.Call) syscall.Errno {
			calls++
			if calls != nth {
				return 0
			}
			cut()
			return syscall.EIO
		}, func() {
			for range 2 {
				saved.Store(saved.Load() || f.save(s, 1, 1, store.Pending) == nil)
				committed.Store(committed.Load() || s.Commit(f.File, f.Version) == nil)
			}
		})
		cut()
		if !committed.Load() {
			t.Errorf("call %d: a second try failed too", nth)
		}
	}
}

func TestCheckNamesDamagedShares(t *testing.T) {
	dir, f := t.TempDir(), newFile(t, 5*share.BlockSize)
	must(t, f.save(open(t, dir, 1<<20), 1, 1, store.Valid))
	path := names(t, dir)[0]
	data, err := os.ReadFile(path)
	must(t, err)
	rotten := slices.Clone(data)
	rotten[2*share.BlockSize] ^= 1
	for want, contents := range [][]byte{data, rotten, nil} {
		must(t, os.WriteFile(path, contents, 0o600))
		if shares, damaged, err := store.Check(t.Context(), dir); shares != 1 || len(damaged) != min(want, 1) || err != nil {
			t.Errorf("case %d: %q of %d shares are damaged: %v", want, damaged, shares, err)
		}
	}
}
