package directory

import (
	"maps"
	"math"
	"time"

	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// A keeper counts a burst of requests from one member, and after that only a few
	// a second. More are answered, but make no file more popular.
	requestBurst, requestsPerSecond = 1000, 2
	// The counts that a head hands over stand for many members' requests, so they are
	// divided by this before they are charged to its allowance.
	headDiscount = 32

	// One member may fill a table until it has this many times what is still free.
	// So it can use nearly all of it, and yet there is always room for the next.
	// Choudhury and Hahne's dynamic thresholds share a switch's buffer in this way.
	shareOfFree = 16
)

// hasRoom reports whether a member that uses own of a table may add to it.
func hasRoom(own, free int) bool { return own < shareOfFree*free }

// allowances stop one faulty member from deciding what is popular. They are token
// buckets, by member. One that is full needs no entry.
type allowances map[sublayer.RouterID]allowance

type allowance struct {
	spent float64
	at    time.Time
}

func (a allowance) spentBy(now time.Time) float64 {
	return max(a.spent-requestsPerSecond*now.Sub(a.at).Seconds(), 0)
}

// spend returns how many of an asker's requests are counted. Routers that are not
// on the map yet share one allowance, which bounds the table.
func (all allowances) spend(a asker, requests float64) float64 {
	account := a.id
	if !a.onMap() {
		account = 0
	}
	spent := all[account].spentBy(a.now)
	requests = max(min(requests, math.Floor(requestBurst-spent)), 0)
	all[account] = allowance{spent + requests, a.now}
	return requests
}

func (all allowances) sweep(now time.Time) {
	maps.DeleteFunc(all, func(_ sublayer.RouterID, a allowance) bool { return a.spentBy(now) == 0 })
}
