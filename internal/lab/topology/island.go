package topology

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// An id names a router in a file, where it may be a string or a number.
type id string

func (i *id) UnmarshalJSON(b []byte) error {
	var s string
	if json.Unmarshal(b, &s) != nil {
		var n json.Number
		if json.Unmarshal(b, &n) != nil {
			return fmt.Errorf("a router's id is a string or a number, not %.40q", b)
		}
		// A tool that holds numbers as floats writes 7 as 7.0.
		s = n.String()
		if whole, fraction, _ := strings.Cut(s, "."); strings.Trim(fraction, "0") == "" {
			s = whole
		}
	}
	*i = id(strings.TrimSpace(s))
	return nil
}

// compare puts the shorter id first, so that 9 comes before 10, and 10.0.0.9
// before 10.0.0.10.
func (i id) compare(j id) int {
	return slices.CompareFunc(strings.Split(string(i), "."), strings.Split(string(j), "."), func(a, b string) int {
		return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
	})
}

type namedLink struct {
	a, b   id
	ab, ba float64
}

// largestIsland keeps the most routers that can all reach each other.
func largestIsland(links []namedLink) (*Topology, error) {
	all, err := number(links)
	if err != nil {
		return nil, err
	}
	var largest []int
	seen := make([]bool, all.Len())
	for r := range all.Len() {
		if seen[r] {
			continue
		}
		island := all.Island(r)
		for _, member := range island {
			seen[member] = true
		}
		if len(island) > len(largest) {
			largest = island
		}
	}

	keep := make(map[id]bool)
	for _, r := range largest {
		keep[id(all.ID(r))] = true
	}
	return number(slices.DeleteFunc(links, func(l namedLink) bool { return !keep[l.a] }))
}

// number numbers the ends of links, lowest id first.
func number(named []namedLink) (*Topology, error) {
	index := make(map[id]int)
	for _, l := range named {
		index[l.a], index[l.b] = 0, 0
	}
	var ids []string
	for n, i := range slices.SortedFunc(maps.Keys(index), id.compare) {
		index[i] = n
		ids = append(ids, string(i))
	}
	links := make([]Link, len(named))
	for i, l := range named {
		links[i] = Link{index[l.a], index[l.b], l.ab, l.ba}
	}
	t, err := New(len(ids), links)
	if err != nil {
		return nil, err
	}
	t.ids = ids
	return t, nil
}
