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
