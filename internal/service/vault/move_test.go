package vault_test

import (
	"slices"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

func TestReadsDrawSharesAndUpdatesDrawThemBack(t *testing.T) {
	const far = 13
	onGrid(t, far+1, 1, func(t *testing.T, m *mesh) {
		data := nodetest.Bytes(1, 1000)
		f := m.put(data)
		// A round is a period's work. It returns the hops that a block came.
		round := func(reads, updates int) float64 {
			before := m.routers[far].Status().Vault
			for range updates {
				m.update(0, f, data)
			}
			for range reads {
				m.expect(far, f, data)
			}
			after := m.routers[far].Status().Vault
			time.Sleep(period)
			if d := m.describe(f); d.Found < 5 || d.Bears < 2 {
				t.Fatalf("a move weakened the file: %+v", d)
			}
			return float64(after.BlockHops-before.BlockHops) / float64(after.BlocksRead-before.BlocksRead)
		}
		rounds := func(n, reads, updates int) (hops float64) {
			for range n {
				hops = round(reads, updates)
			}
			t.Logf("%d reads and %d updates a period: %.1f hops, with shares on %v", reads, updates, hops, m.stored())
			return hops
		}

		atFirst, drawn := rounds(1, 2, 0), rounds(20, 2, 0)
		if drawn > 2 || atFirst < 5 {
			t.Fatalf("reads took %.1f hops at first, and then %.1f", atFirst, drawn)
		}
		settled := m.stored()
		for i := range 30 {
			round(1+i%3, 0)
			if !slices.Equal(m.stored(), settled) {
				t.Fatalf("under a steady load, shares moved from %v to %v", settled, m.stored())
			}
		}
		if back := rounds(25, 1, 3); back < 5 || len(m.stored()) > 7 {
			t.Errorf("under frequent updates, reads take %.1f hops", back)
		}
	})
}

func TestCopiesGoWhenReadsStop(t *testing.T) {
	onGrid(t, 10, 1, func(_ *testing.T, m *mesh) {
		data := nodetest.Bytes(2, 1000)
		f := m.put(data)
		m.await("the reader has drawn copies", func() bool {
			m.expect(9, f, data)
			return len(m.stored()) > 5
		})
		m.awaitWhole(f)
	})
}
