package lru

import "testing"

func TestLeastRecentlyUsedGoes(t *testing.T) {
	m := New[string, int](10)
	m.Put("a", 1, 9)
	m.Put("a", 1, 4)
	m.Put("b", 2, 4)
	m.Put("c", 3, 2)
	m.Delete("c")
	m.Get("a")
	m.Put("d", 4, 6)
	for key, want := range map[string]int{"a": 1, "b": 0, "c": 0, "d": 4} {
		if got, _ := m.Get(key); got != want {
			t.Errorf("%s is %d, want %d", key, got, want)
		}
	}
}

func TestListingIsNoUse(t *testing.T) {
	m := New[string, int](2)
	m.Put("a", 1, 1)
	m.Put("b", 2, 1)
	var keys string
	for key := range m.All() {
		keys += key
	}
	m.Put("c", 3, 1)
	if _, kept := m.Get("a"); keys != "ba" || kept || m.Len() != 2 {
		t.Errorf("it listed %q, has %d keys, and kept the oldest: %v", keys, m.Len(), kept)
	}
}
