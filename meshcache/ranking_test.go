package meshcache

import (
	"crypto/ed25519"
	"encoding/binary"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

var smallFiles = map[[2]int64]Block{}

// smallFile returns the n'th file of a size, which is at most one chunk.
func smallFile(n int, size int64) (ID, Block) {
	key := [2]int64{int64(n), size}
	if smallFiles[key] == nil {
		stream := content.NewStream(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), uint32(n), size)
		smallFiles[key] = stream.Seal(0, make([]byte, size), true)
	}
	id, _ := smallFiles[key].Claims()
	return id, smallFiles[key]
}

// A slotStore has room for three of its files, which are numbered.
type slotStore struct {
	*Store
	t *testing.T
}

func openSlots(t *testing.T, dir, ranking string) slotStore {
	t.Helper()
	s, err := Open(dir, Options{Size: 3 * minCharge, Ranking: ranking})
	must(t, err)
	return slotStore{s, t}
}

func (s slotStore) keep(n int, size int64, d Decision) error {
	id, b := smallFile(n, size)
	fill, err := s.Fill(id, size, Requested, d)
	must(s.t, err)
	defer fill.Close()
	return fill.Put(0, b)
}

func (s slotStore) hit(files ...int) {
	for _, n := range files {
		id, _ := smallFile(n, minCharge)
		s.Hit(id)
	}
}

func (s slotStore) expect(want ...int) {
	s.t.Helper()
	var held []int
	for n := range 10 {
		id, _ := smallFile(n, minCharge)
		if _, err := s.Get(id); err == nil {
			held = append(held, n)
		}
	}
	if !slices.Equal(held, want) {
		s.t.Errorf("holds %v, want %v", held, want)
	}
}

func TestEachRankingHasItsVictim(t *testing.T) {
	for ranking, want := range map[string][]int{"cost": {1, 2, 3}, "lru": {0, 2, 3}, "lfu": {0, 1, 3}, "LGR": {0, 1, 3}} {
		t.Run(ranking, func(t *testing.T) {
			// Uses outlive a restart, even into another ranking.
			dir := t.TempDir()
			s := openSlots(t, dir, "lru")
			for n := range 3 {
				must(t, s.keep(n, minCharge, Decision{Class: Optional, Worth: float64(n)}))
			}
			s.hit(1, 1, 1, 2, 0)
			must(t, s.Close())
			s = openSlots(t, dir, ranking)
			defer s.Close()
			s.hit(0)
			must(t, s.keep(3, minCharge, Decision{Class: Optional, Outbids: 0.5}))
			s.expect(want...)
		})
	}
}

func TestOriginalsGoLast(t *testing.T) {
	s := openSlots(t, t.TempDir(), "cost")
	defer s.Close()
	original := Decision{Class: Original}
	must(t, s.keep(0, minCharge, Decision{Class: Original, Worth: 1}))
	must(t, s.keep(1, minCharge, Decision{Class: Original, Worth: 2}))
	must(t, s.keep(2, minCharge, Decision{Class: Optional, Worth: 9}))
	must(t, s.keep(3, minCharge, original))
	s.expect(0, 1, 3)

	s.hit(0)
	must(t, s.keep(4, minCharge, original))
	s.expect(0, 3, 4)

	id, _ := smallFile(3, minCharge)
	must(t, s.Update(id, func(c *Copy) { c.Class = Demand }))
	must(t, s.keep(5, minCharge, original))
	s.expect(3, 4, 5)

	for class, size := range map[Class]int64{Optional: minCharge, Demand: minCharge, Original: 2*minCharge + 1} {
		if err := s.keep(6, size, Decision{Class: class, Outbids: math.Inf(1)}); !errors.Is(err, ErrFull) {
			t.Errorf("a newcomer of class %v and %d bytes got %v", class, size, err)
		}
		s.expect(3, 4, 5)
	}
}

func TestHitsWriteNothing(t *testing.T) {
	dir := t.TempDir()
	s := openSlots(t, dir, "lgr")
	defer s.Close()
	must(t, s.keep(0, minCharge, Decision{Class: Optional}))
	logged := func() int64 {
		must(t, s.Sync())
		info, err := os.Stat(filepath.Join(dir, "catalog.db-wal"))
		must(t, err)
		return info.Size()
	}
	before := logged()
	s.hit(0, 0)
	for n := range 2 * maxHits {
		s.Hit(numbered(n))
	}
	waiting := len(s.inventory.hits)
	shelf, err := s.Shelf(3 * minCharge)
	must(t, err)
	if after := logged(); after != before || waiting != maxHits || shelf.Copies[0].use.count != 3 {
		t.Errorf("the log went from %d to %d bytes, %d hits waited, and the shelf is %+v", before, after, waiting, shelf)
	}
}

func numbered(n int) (id ID) {
	for i := 0; i < len(id); i += 8 {
		binary.BigEndian.PutUint64(id[i:], uint64(n))
	}
	return id
}

// What is measured with a Ranking alone must hold for the Store.
func TestStoreEvictsAsItsRankingSays(t *testing.T) {
	const capacity = 10 * minCharge
	for _, name := range Rankings() {
		store, err := Open(t.TempDir(), Options{Size: capacity, Ranking: name})
		must(t, err)
		s, random := slotStore{store, t}, rand.New(rand.NewPCG(1, 2))
		r, _ := NewRanking(name, capacity)
		var held []*Copy
		free := int64(capacity)
		for step := range 200 {
			n := min(random.IntN(15), random.IntN(15))
			c := &Copy{Bytes: minCharge + int64(n%4)*2000, Class: Optional, Worth: float64(n % 3)}
			c.ID, _ = smallFile(n, c.Bytes)
			at := slices.IndexFunc(held, func(h *Copy) bool { return h.ID == c.ID })
			if _, err := s.Get(c.ID); (err == nil) != (at >= 0) {
				t.Fatalf("%s, step %d: the Store gave %v for file %d", name, step, err, n)
			}
			if at >= 0 {
				r.Hit(held[at])
				s.Hit(c.ID)
				continue
			}
			must(t, s.keep(n, c.Bytes, Decision{Class: Optional, Worth: c.Worth, Outbids: 3}))
			for slices.SortFunc(held, r.Compare); free < c.Bytes; held = held[1:] {
				r.Evict(held[0])
				free += held[0].Bytes
			}
			r.Admit(c)
			held, free = append(held, c), free-c.Bytes
		}
		must(t, s.Close())
	}
}

func TestAnEvictedGradeDecaysAndComesBack(t *testing.T) {
	r, _ := NewRanking("lgr", 100)
	c := &Copy{ID: numbered(0), Bytes: 10, Class: Optional}
	r.Admit(c)
	r.Hit(c)
	grade := r.merit(c)
	r.Evict(c)
	r.Admit(&Copy{ID: numbered(1), Bytes: int64(100 * r.weights.halfLife)})
	r.Admit(c)
	if math.Abs(c.use.bonus-grade/2) > 1e-9 || grade == 0 {
		t.Errorf("after a half-life, a grade of %v gave a bonus of %v", grade, c.use.bonus)
	}

	r.Evict(c)
	for n := range maxHistory {
		r.Evict(&Copy{ID: numbered(n + 1)})
	}
	r.Admit(c)
	if c.use.bonus != 0 || len(r.history[0])+len(r.history[1]) > maxHistory {
		t.Errorf("the history forgets nothing: bonus %v", c.use.bonus)
	}
}
