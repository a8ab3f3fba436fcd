package meshcache

import "math"

// weights are those of Least Grade Replacement:
//
//	grade = last use + frequency·log₂ uses + size·log₂(capacity/bytes) + bonus·old grade
//
// Only their ratios matter, so that of recency is 1 and a grade is in turnovers.
type weights struct {
	frequency, size, bonus float64
	// halfLife is that of a grade in the history, in turnovers.
	halfLife float64
}

// fitted is what `make fit-lgr` finds. See docs/design/eviction.md.
var fitted = weights{frequency: 8, size: 2, bonus: 0.75, halfLife: 16}

// merit is a grade without its recency, which is spent when the copy is evicted.
func (r *Ranking) merit(c *Copy) float64 {
	w := &r.weights
	return w.frequency*math.Log2(float64(max(c.use.count, 1))) +
		w.size*math.Log2(max(r.capacity/float64(max(c.Bytes, 1)), 1)) +
		w.bonus*c.use.bonus
}

// maxHistory is the most evicted files whose grades are remembered.
const maxHistory = 4096

// A history holds the grades of evicted files in two generations, the newer
// first. The older is forgotten when the newer fills.
type history [2]map[uint64]pastGrade

type pastGrade struct{ grade, evicted float64 }

func (h *history) note(id ID, grade, now float64) {
	if h[0] == nil || len(h[0]) == maxHistory/2 {
		*h = history{{}, h[0]}
	}
	h[0][id.Short()] = pastGrade{grade, now}
}

// recall takes a file out of the history, and returns what is left of its grade.
func (h *history) recall(id ID, now, halfLife float64) float64 {
	for _, generation := range h {
		if e, ok := generation[id.Short()]; ok {
			delete(generation, id.Short())
			return e.grade * math.Exp2((e.evicted-now)/halfLife)
		}
	}
	return 0
}
