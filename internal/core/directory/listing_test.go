package directory

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestAListingKeepsTheFirstNamesThatFit(t *testing.T) {
	const names, fit = 200, 30
	key := func(n int) string { return fmt.Sprintf("name/%03d", n) }
	g := &gathering{room: fit * (len(key(0)) + entrySize)}
	for _, n := range rand.New(rand.NewPCG(1, 1)).Perm(names) {
		g.add([]Signed{(&Record{Key: key(n)}).Sign(keyFrom(1))})
		if len(g.entries) > fit+fit/8 {
			t.Fatalf("it holds %d entries", len(g.entries))
		}
	}
	g.trim()
	if len(g.entries) != fit || g.entries[0].Key != key(0) || g.entries[fit-1].Key != key(fit-1) || g.last != key(fit-1) {
		t.Errorf("it has %v, and goes on after %q", g.entries, g.last)
	}
}

func TestKeysAreInOrderAfterEachChange(t *testing.T) {
	g := NewRegistry()
	for _, key := range []string{"b/2", "a", "b/1", "c", "b/"} {
		if _, err := g.Put((&Record{Key: key}).Sign(keyFrom(1)), start); err != nil {
			t.Fatal(err)
		}
		if !slices.Contains(slices.Collect(g.keys("", "")), key) {
			t.Errorf("%s is not listed", key)
		}
	}
	g.remove("b/2")
	for after, want := range map[string][]string{"": {"b/", "b/1"}, "b/": {"b/1"}, "b/1": nil} {
		if got := slices.Collect(g.keys("b/", after)); !slices.Equal(got, want) {
			t.Errorf("after %q come %v", after, got)
		}
	}
}

func TestAKeeperOwnsUpToNamesThatItLacks(t *testing.T) {
	k, from := keeperOf(NewLedger())
	k.log = slog.New(slog.DiscardHandler)
	a, long := from(2), strings.Repeat("x", reportSize)
	report := func(first, last int) listPage {
		for n := first; n < last; n++ {
			k.takeRecords(a, []Signed{(&Record{Key: fmt.Sprint(n, long)}).Sign(keyFrom(1))})
		}
		a.now = time.Now()
		page, _ := k.onList(a, listRequest{})
		return page
	}
	if page := report(0, 20); page.Overflowed || k.learntAt.IsZero() {
		t.Errorf("after large reports, overflowed is %v and it last learnt at %v", page.Overflowed, k.learntAt)
	}
	a.now = k.learntAt
	if page, _ := k.onList(a, listRequest{}); !page.Learning {
		t.Error("it does not say that it is learning")
	}
	if page := report(20, maxRegistry/reportSize+20); !page.Overflowed {
		t.Error("it has dropped names in silence")
	}
}
