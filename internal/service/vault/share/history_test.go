package share

import (
	"bytes"
	"errors"
	"math"
	"testing"
)

// after returns a version in a line of its own, which replaces some others.
func after(replaced ...*Manifest) *Manifest {
	var newest Version
	for _, m := range replaced {
		newest = max(newest, m.Version)
	}
	return &Manifest{Version: newest.Next(), History: After(replaced...)}
}

func TestAVersionReplacesOnlyWhatItsWriterKnewOf(t *testing.T) {
	first := after()
	left, right := after(first), after(first)
	further := after(after(left))
	merged := after(further, right)
	// These two were written by a router that keeps no histories.
	old := &Manifest{Version: merged.Version.Next()}
	oldTwin := &Manifest{Version: merged.Version.Next()}
	removal := &Manifest{Removed: true, History: After(left)}
	for name, c := range map[string]struct {
		m, other *Manifest
		want     bool
	}{
		"its parent":                         {left, first, true},
		"an ancestor":                        {further, first, true},
		"itself":                             {left, left, false},
		"its child":                          {first, left, false},
		"its twin":                           {left, right, false},
		"a shorter branch":                   {further, right, false},
		"a merged branch":                    {merged, right, true},
		"with no history, a lower number":    {old, merged, true},
		"with no history, the same number":   {old, oldTwin, false},
		"what one with no history replaced":  {after(old), first, true},
		"the twin of one with no history":    {after(old), oldTwin, false},
		"a removal, what it knew of":         {removal, first, true},
		"a removal, another branch":          {removal, right, false},
		"a removal, a later version":         {removal, further, false},
		"a removal with no history, any one": {&Manifest{Removed: true}, merged, true},
	} {
		if got := c.m.Replaces(c.other.Version); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestOneWritersUpdatesTakeOneLine(t *testing.T) {
	first := after()
	last := first
	for range 10 * MaxLines {
		next := after(last)
		next.Version = next.Version.InLineOf(last.Version)
		last = next
	}
	if len(last.Lines) != 1 || !last.Replaces(first.Version) {
		t.Errorf("the history is %v", last.History)
	}
}

func TestTheLongestHistoryFitsAManifestAndForgetsSafely(t *testing.T) {
	first := after()
	last := first
	for range MaxLines + 1 {
		last = after(last)
	}
	if len(last.Lines) != MaxLines || last.Replaces(first.Version) {
		t.Errorf("the history has %d lines, or claims a version that it has forgotten", len(last.Lines))
	}
	c := NewCapability()
	m, err := c.Split(bytes.NewReader(nil), Scheme{1, MaxShares}, last.Version, math.MaxUint32, func(int64, [][]byte) error { return nil })
	if err != nil {
		t.Fatal(err)
	}
	opened, err := c.WithHistory(m, last.History).Signed.Open(c.ID())
	if err != nil || len(opened.Lines) != MaxLines {
		t.Errorf("got %v, %v", opened, err)
	}
}

func TestTags(t *testing.T) {
	if v, err := ParseTag("3-000000ab"); err != nil || v != 3<<32|0xab {
		t.Errorf("got %x, %v", v, err)
	}
	for _, bad := range []string{"", "3", "3-ab", "0-000000ab", "-3-000000ab", "3-000000abc", "3-000000ab ", "4294967296-000000ab"} {
		if _, err := ParseTag(bad); !errors.Is(err, ErrTag) {
			t.Errorf("%q gave %v", bad, err)
		}
	}
}
