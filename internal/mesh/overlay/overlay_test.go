package overlay

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/maptest"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// settle lets routers announce their places until none changes.
func settle(t *testing.T, adverts []routing.Advert) *Overlay {
	t.Helper()
	for range 6 {
		o, changed := Of(routing.NewMap(adverts[0].ID, adverts)), false
		for i, a := range adverts {
			changed = changed || a.Profile.Head != o.ProfileHead(a.ID)
			adverts[i].Profile.Head = o.ProfileHead(a.ID)
		}
		if !changed {
			return o
		}
	}
	t.Fatal("the places never settle")
	return nil
}

func TestClustersAreSmallTreesThatAllAgreeOn(t *testing.T) {
	for seed := range uint64(150) {
		r := rand.New(rand.NewPCG(seed, 0))
		n := 1 + r.IntN(80)
		adverts := maptest.Random(r, n, r.IntN(1+n*int(seed%5)))
		m := routing.NewMap(1, adverts)
		o := Of(m)
		if other := Of(routing.NewMap(sublayer.RouterID(n), adverts)); !slices.Equal(o.Heads(), other.Heads()) {
			t.Fatalf("seed %d: one router has heads %v, another %v", seed, o.Heads(), other.Heads())
		}
		if len(o.Heads()) < max(min(n, MinHeads), n/mostEach) {
			t.Fatalf("seed %d: %d heads for %d routers", seed, len(o.Heads()), n)
		}
		for _, a := range adverts {
			head, at := o.Head(a.ID), a.ID
			for range radius {
				if _, linked := m.Link(at, o.Parent(at)); linked {
					at = o.Parent(at)
				}
			}
			if at != head || !slices.Contains(o.Members(head), a.ID) {
				t.Fatalf("seed %d: %v is not in the tree of its head %v", seed, a.ID, head)
			}
			for _, l := range m.Links(a.ID) {
				if other := o.Head(l.To); slices.Contains(o.Adjacent(head), other) != (other != head) {
					t.Fatalf("seed %d: clusters %v and %v touch, yet the first lists %v", seed, head, other, o.Adjacent(head))
				}
			}
		}
		if settled := settle(t, adverts); !slices.Equal(settled.Heads(), o.Heads()) {
			t.Fatalf("seed %d: announcing turned heads %v into %v", seed, o.Heads(), settled.Heads())
		}
	}
}

func TestLeavesComeAndGoWithoutTouchingTheRing(t *testing.T) {
	adverts := maptest.Grid(9, 9, 0)
	o := settle(t, adverts)
	for i, a := range adverts {
		joined := append(slices.Clone(adverts), routing.Advert{ID: 100})
		maptest.Join(joined, i, len(adverts))
		if got := Of(routing.NewMap(1, joined)).Heads(); !slices.Equal(got, o.Heads()) {
			t.Errorf("a router joined at %v, and heads %v became %v", a.ID, o.Heads(), got)
		}
		if slices.ContainsFunc(adverts, func(b routing.Advert) bool { return o.Parent(b.ID) == a.ID }) {
			continue
		}
		if got := Of(routing.NewMap(o.Heads()[0], slices.Delete(slices.Clone(adverts), i, i+1))).Heads(); !slices.Equal(got, o.Heads()) {
			t.Errorf("leaf %v left, and heads %v became %v", a.ID, o.Heads(), got)
		}
	}
}

func TestDeputyReplacesAHeadThatDiesOrLosesTrust(t *testing.T) {
	adverts := maptest.Grid(9, 9, 0)
	o := settle(t, adverts)
	for _, head := range o.Heads() {
		deputy := o.Deputy(head)
		accused := slices.Clone(adverts)
		accused[deputy-1].Profile.Distrusts = []sublayer.RouterID{head}
		for _, after := range [][]routing.Advert{accused, slices.Delete(slices.Clone(adverts), int(head-1), int(head))} {
			heads := Of(routing.NewMap(deputy, after)).Heads()
			for _, id := range append(slices.Clone(o.Heads()), deputy) {
				if slices.Contains(heads, id) != (id != head) {
					t.Errorf("without %v, whose deputy is %v, heads %v became %v", head, deputy, o.Heads(), heads)
				}
			}
		}
	}
}

func TestMergedMeshesShedSpareHeads(t *testing.T) {
	adverts := maptest.Grid(6, 6, 0)
	for i := range adverts {
		adverts[i].Profile.Head = adverts[i].ID // each was alone
	}
	if heads := settle(t, adverts).Heads(); len(heads) > len(adverts)/2 {
		t.Errorf("%d of %d routers are still heads", len(heads), len(adverts))
	}
}

func BenchmarkOf1000(b *testing.B) {
	m := routing.NewMap(1, maptest.Grid(40, 25, 0))
	for b.Loop() {
		b.ReportMetric(float64(len(Of(m).Heads())), "heads")
	}
}
