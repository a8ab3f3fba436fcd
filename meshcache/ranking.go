package meshcache

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strings"
)

// Rankings returns the names that NewRanking takes. The first is the default.
func Rankings() []string { return []string{"cost", "lgr", "lru", "lfu"} }

// A Ranking puts one cache's copies in the order of their eviction. It notes each
// copy's use in the Copy itself, and is not safe for concurrent use.
//
// Its clock counts turnovers: one passes when as many bytes have come in as the
// cache holds. So it needs no wall clock, and suits a cache of any size or pace.
type Ranking struct {
	name     string
	capacity float64
	now      float64
	weights  weights
	history  history
}

// use is what a Ranking knows of a copy.
type use struct {
	last  float64 // on the Ranking's clock
	count int64
	bonus float64
}

// NewRanking returns the ranking with a name, for a cache of capacity bytes.
func NewRanking(name string, capacity int64) (*Ranking, error) {
	name = strings.ToLower(name)
	if !slices.Contains(Rankings(), name) {
		return nil, fmt.Errorf("there is no ranking %q; choose from %s", name, strings.Join(Rankings(), ", "))
	}
	return &Ranking{name: name, capacity: float64(max(capacity, 1)), now: 1, weights: fitted}, nil
}

// Admit notes that a copy has come in, which is its first use. Its ID and Bytes
// must be set.
func (r *Ranking) Admit(c *Copy) {
	c.use = use{count: 1, bonus: r.history.recall(c.ID, r.now, r.weights.halfLife)}
	r.grow(c, c.Bytes)
}

// grow notes that more of a copy has come in.
func (r *Ranking) grow(c *Copy, bytes int64) {
	if !c.Pinned {
		r.now += float64(bytes) / r.capacity
	}
	c.use.last = r.tick()
}

// Hit notes a further use of a copy.
func (r *Ranking) Hit(c *Copy) { c.use.add(use{last: r.tick(), count: 1}) }

func (u *use) add(hits use) { u.last, u.count = max(u.last, hits.last), u.count+hits.count }

// tick gives each use a time of its own.
func (r *Ranking) tick() float64 {
	r.now = math.Nextafter(r.now, math.Inf(1))
	return r.now
}

// advanceTo sets the clock forward to a use from before a restart.
func (r *Ranking) advanceTo(used float64) { r.now = max(r.now, used) }

// grading names the way in which grades are worked out in a cache of a size. When
// it changes, stored grades are out of date.
func (r *Ranking) grading(size int64) string {
	if r.name != "lgr" {
		return r.name
	}
	// A size that follows the disk differs a little at each start.
	return fmt.Sprint(r.name, r.weights, bits.Len64(uint64(size)))
}

// Evict notes that a copy has gone to make room.
func (r *Ranking) Evict(c *Copy) {
	if r.name == "lgr" {
		r.history.note(c.ID, r.merit(c), r.now)
	}
}

// Compare is negative if a goes before b: by class, then by grade, then the
// stalest. Time alone never changes the order, so copies may be kept sorted.
func (r *Ranking) Compare(a, b *Copy) int {
	return cmp.Or(cmp.Compare(a.Class, b.Class), cmp.Compare(r.grade(a), r.grade(b)), cmp.Compare(a.use.last, b.use.last))
}

func (r *Ranking) grade(c *Copy) float64 {
	switch {
	case c.Class == Original:
		return 0
	case c.Class == Demand, r.name == "cost":
		return c.Worth
	case r.name == "lfu":
		return float64(c.use.count)
	case r.name == "lgr":
		return c.use.last + r.merit(c)
	}
	return 0
}

// Price is the Worth that a newcomer must bid to evict a copy. An optional copy
// has one only under "cost". Under the others, a copy that is first to go but of
// great Worth would shut every newcomer out.
func (r *Ranking) Price(c *Copy) float64 {
	if c.Class == Optional && r.name != "cost" {
		return 0
	}
	return c.Worth
}
