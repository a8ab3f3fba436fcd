package directory

import (
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/sublayer"
)

// maxWeight is the most that another router can say a file weighs.
const maxWeight = 1e6

// A Weight is a keeper's count of the requests for a file.
type Weight struct {
	_      struct{} `cbor:",toarray"`
	File   content.ID
	Weight float32
}

// Weights returns the counts of the files that self keeps on a ring, for whoever
// may follow it.
func (l *Ledger) Weights(ring *Ring, self sublayer.RouterID) (weights []Weight) {
	for id, e := range l.entries {
		if e.weight > 0 && ring.rank(id.Position(), self) == 0 {
			weights = append(weights, Weight{File: id, Weight: float32(e.weight)})
		}
	}
	return weights
}

// Inherit takes over another keeper's counts, where they are higher than ours.
func (l *Ledger) Inherit(weights []Weight, now time.Time) {
	for _, w := range weights {
		if e := l.open(w.File, 0, now); e != nil {
			more := max(min(float64(w.Weight), maxWeight)-e.weight, 0)
			e.weight += more
			l.weight += more
		}
	}
}
