package directory

import (
	"slices"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/test/maptest"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

var (
	file  = content.ID{1}
	start = time.Unix(1e9, 0)
	line  = routing.NewMap(1, maptest.Grid(6, 1, 0))
)

// ledgerOf returns the Ledger of one file with a fixed target.
func ledgerOf(target float64, holders ...sublayer.RouterID) *Ledger {
	l := NewLedger()
	l.rule = replicamgr.Rule{Level: target, Routers: 6}
	for _, id := range holders {
		l.Report(id, &Report{Holdings: []Holding{{File: file, Size: 9}}}, start)
	}
	return l
}

func TestDeficitIsReserved(t *testing.T) {
	l := ledgerOf(3, 1)
	var got []int
	for _, asker := range []sublayer.RouterID{2, 2, 3, 4} {
		info, _ := l.Request(file, asker, line, start)
		got = append(got, info.Deficit)
	}
	late, _ := l.Request(file, 5, line, start.Add(reserveFor+1))
	if got, want := append(got, late.Deficit), []int{2, 2, 1, 0, 2}; !slices.Equal(got, want) {
		t.Errorf("got deficits %v, want %v", got, want)
	}
}

func TestHoldingsAreLeases(t *testing.T) {
	l := ledgerOf(1, 1, 6)
	expect := func(when string, m *routing.Map, after time.Duration, want int) {
		t.Helper()
		if info, _ := l.Describe(file, 1, m, start.Add(after)); info.Copies != want || len(info.Holders) != want {
			t.Errorf("%s: got %+v, want %d copies", when, info, want)
		}
	}
	expect("at first", line, leaseFor, 2)
	expect("off the map", routing.NewMap(1, maptest.Grid(5, 1, 0)), 0, 1)
	sum := digest(file, false)
	if !l.Report(6, &Report{Digest: &sum}, start.Add(renewEvery)) {
		t.Error("the right digest was refused")
	}
	expect("one renewed", line, leaseFor+1, 1)

	adverts := maptest.Grid(6, 1, 0)
	adverts[5].Epoch = 1
	expect("restarted", routing.NewMap(1, adverts), 0, 1)
	if l.Report(6, &Report{Epoch: 1, Digest: &sum}, start) {
		t.Error("a holding outlived its holder's restart")
	}
}

func TestEvictionLeavesTheTarget(t *testing.T) {
	l := ledgerOf(2, 1, 2, 3)
	l.Report(4, &Report{Holdings: []Holding{{File: file, Partial: true}}}, start)
	var got []bool
	for _, holder := range []sublayer.RouterID{3, 2, 4, 1} {
		got = append(got, l.Evict(file, holder, line, start))
	}
	if want := []bool{true, false, true, false}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestHitsAreRequestsAndFade(t *testing.T) {
	l, ring := ledgerOf(1, 2), NewRing([]Member{{ID: 1}})
	l.Request(file, 3, line, start)
	l.Report(2, &Report{Hits: []Hits{{File: file, Count: 7}}}, start)
	if r := l.EndPeriod(ring, line, start); r.Requests != 8 || r.Weight != 8 {
		t.Errorf("got %+v", r)
	}
	if advice := l.Apply(replicamgr.Rule{Weight: 16, Fade: 0.25}, ring, line, start)[2]; len(advice) != 1 || advice[0].Popularity != 0.5 {
		t.Errorf("the holder was told %+v", advice)
	}
	if r := l.EndPeriod(ring, line, start); r.Requests != 0 || r.Weight != 6 {
		t.Errorf("a period later, got %+v", r)
	}
}
