package radio

import (
	"slices"
	"time"
)

// An event is the end of a sender's transmission, or a delivery that a rule
// has delayed.
type event struct {
	at      time.Duration
	sender  int
	delayed func()
}

// agenda holds events by time, and then in order of arrival. Few frames are on
// the air at once, so a sorted slice beats a heap.
type agenda []event

func (a *agenda) push(e event) {
	i := len(*a)
	for i > 0 && (*a)[i-1].at > e.at {
		i--
	}
	*a = slices.Insert(*a, i, e)
}

func (a *agenda) pop() event {
	e := (*a)[0]
	*a = slices.Delete(*a, 0, 1)
	return e
}
