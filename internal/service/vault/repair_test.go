package vault_test

import (
	"net/http"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

func TestAnyTwoHoldersMayGo(t *testing.T) {
	onClique(t, 6, func(t *testing.T, m *mesh) {
		data := nodetest.Bytes(1, 2*stripe)
		f := m.put(data)
		holders := m.stored()
		if d := m.describe(f); len(holders) != 5 || d.Found != 5 || d.Bears != 2 {
			t.Fatalf("the shares are on %v, and the status is %+v", holders, d)
		}
		for i, a := range holders {
			for _, b := range holders[:i] {
				m.stop(a, b)
				m.expect(m.any(), f, data)
				m.start(a)
				m.start(b)
				m.AwaitMaps()
			}
		}

		m.stop(holders[:3]...)
		_, err := m.get(m.any(), f)
		m.wantRefusal(err, http.StatusServiceUnavailable, api.CodeTooFewShares, "found 2 of the file's 5, and it needs 3")
		if d := m.describe(f); d.Found != 2 || d.Bears != -1 {
			t.Errorf("with three gone, the status is %+v", d)
		}
		if got := m.stored(); !slices.Equal(got, holders[3:]) {
			t.Errorf("restarts moved shares from %v to %v", holders, got)
		}
	}, "--period", "1m")
}

func TestRepairOutlivesThePublisherAndTheSteward(t *testing.T) {
	onClique(t, 9, func(t *testing.T, m *mesh) {
		data := nodetest.Bytes(2, 3*stripe)
		f := m.put(data)
		steward := m.describe(f).Steward
		m.stop(0, slices.IndexFunc(m.routers, func(r *nodetest.Router) bool { return r.Identity.ID == steward }))
		m.stop(m.stored()[3:]...)

		// Nobody asks about the file meanwhile.
		m.await("the lost shares are rebuilt", func() bool { return len(m.stored()) == 5 })
		m.awaitWhole(f)
		var rebuilt int64
		var veterans []int
		for _, n := range m.stored() {
			s := m.routers[n].Status().Vault
			rebuilt += s.SharesRebuilt
			if s.SharesRebuilt == 0 {
				veterans = append(veterans, n)
			}
		}
		if d := m.describe(f); rebuilt != 2 || d.Bears != 2 {
			t.Fatalf("%d shares were rebuilt, and the status is %+v", rebuilt, d)
		}
		m.stop(veterans[:2]...)
		m.expect(m.any(), f, data)
	})
}

func TestAHolderThatReturnsLeavesNoSpare(t *testing.T) {
	onClique(t, 7, func(_ *testing.T, m *mesh) {
		f := m.put(nodetest.Bytes(3, 100))
		gone := m.stored()[0]
		m.stop(gone)
		m.awaitWhole(f)
		m.start(gone)
		m.AwaitMaps()
		m.awaitWhole(f)
	})
}

func damage(m *mesh, n int, at int64) {
	f, err := os.OpenFile(m.files(n, "*.share")[0], os.O_WRONLY, 0)
	m.must(err)
	defer f.Close()
	_, err = f.WriteAt([]byte("bit rot!"), at)
	m.must(err)
}

func TestDamageIsFoundAndRepairedUnasked(t *testing.T) {
	onClique(t, 5, func(_ *testing.T, m *mesh) {
		data := nodetest.Bytes(4, 6*stripe)
		f := m.put(data)
		var before [][]byte
		for n := range 5 {
			share, err := os.ReadFile(m.files(n, "*.share")[0])
			m.must(err)
			before = append(before, share)
			// No share is whole, but every stripe has enough blocks.
			damage(m, n, int64(n)*16<<10+8000)
		}
		m.await("every share is as it was", func() bool {
			for n := range 5 {
				if now, _ := os.ReadFile(m.files(n, "*.share")[0]); !slices.Equal(now, before[n]) {
					return false
				}
			}
			return true
		})
		m.awaitWhole(f)
		m.expect(4, f, data)
	})
}

func TestAReadGoesAroundDamage(t *testing.T) {
	onClique(t, 5, func(t *testing.T, m *mesh) {
		data := nodetest.Bytes(5, 3*stripe)
		f := m.put(data)
		damage(m, 0, 20000)
		m.must(os.Remove(m.files(1, "*.share")[0]))
		m.expect(0, f, data)
		d := m.describe(f)
		if valid := slices.DeleteFunc(d.Holders, func(h api.VaultHolder) bool { return h.State == api.ShareDamaged }); len(valid) != 3 || d.Bears != 0 {
			t.Errorf("with two shares damaged, the status is %+v", d)
		}
		m.awaitWhole(f)
	})
}

func TestAShareLostInARestartIsRebuilt(t *testing.T) {
	onClique(t, 5, func(_ *testing.T, m *mesh) {
		f := m.put(nodetest.Bytes(6, stripe))
		m.stop(3)
		m.must(os.Truncate(m.files(3, "*.share")[0], 100))
		m.start(3)
		m.await("it has a share again", func() bool { return m.routers[3].Status().Vault.SharesRebuilt == 1 })
		m.awaitWhole(f)
	})
}

func TestRepairPassesOverAFullVault(t *testing.T) {
	onClique(t, 8, func(t *testing.T, m *mesh) {
		// Each vault has room for one share, so of the three routers that lack
		// one of the first file, two are filled by the second.
		f := m.put(nodetest.Bytes(7, stripe))
		holders := m.stored()
		other := upload(nodetest.Bytes(8, stripe/3))
		other.Need, other.Shares = 1, 2
		_, err := m.routers[0].Client.VaultPut(t.Context(), other)
		m.must(err)
		m.stop(holders[0])
		m.await("the one free router has the share", func() bool { return len(slices.Compact(m.stored())) == 7 && m.describe(f).Found == 5 })
	}, "--vault-quota", "20KiB")
}

func TestAnIdleVaultIsSilent(t *testing.T) {
	onGrid(t, 3, 2, func(t *testing.T, m *mesh) {
		calls := m.countCalls()
		m.put(nodetest.Bytes(9, stripe))
		time.Sleep(15 * period) // past the first scrub
		if calls.Swap(0) == 0 {
			t.Fatal("the tap saw no call of the upload")
		}
		time.Sleep(100 * period)
		if calls.Load() > 0 {
			t.Errorf("an idle vault sent %d frames", calls.Load())
		}
	})
}

func TestSharesAndTheCacheKeepApart(t *testing.T) {
	onClique(t, 6, func(t *testing.T, m *mesh) {
		data := nodetest.Bytes(10, 4*stripe)
		f := m.put(data)
		m.expect(5, f, data)
		for n, r := range m.routers {
			if cache := r.Status().Cache; cache.Files != 0 {
				t.Errorf("router %d cached shares: %+v", n, cache)
			}
		}
		for seed := range byte(3) {
			public := nodetest.Bytes(seed, 100<<10)
			id := m.routers[0].Publish(string('a'+rune(seed)), public).ID
			time.Sleep(period)
			for _, r := range m.routers[1:] {
				r.Expect("/content/"+id.String(), public)
			}
		}
		if d := m.describe(f); d.Found != 5 || m.routers[1].Status().Cache.Files == 0 {
			t.Errorf("with the caches at %+v, the file is %+v", m.routers[1].Status().Cache, d)
		}
	}, "--cache-size", "128KiB")
}
