package directory

import (
	"maps"
	"math"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// A keeper believes so many requests from one member at once, and then so many
	// a second. More are answered, but make no file more popular.
	requestBurst, requestsPerSecond = 1000, 2
	// A head's counts stand for many members' requests, so they cost it less.
	headDiscount = 32

	// One member may fill a table until it has this many times what is still free.
	// So it can use nearly all of it, and yet there is always room for the next.
	// Choudhury and Hahne's dynamic thresholds share a switch's buffer in this way.
	shareOfFree = 16
)

func hasRoom(own, free int) bool { return own < shareOfFree*free }

// allowances are token buckets, by member. One that is full needs no entry.
type allowances map[sublayer.RouterID]allowance

type allowance struct {
	spent float64
	at    time.Time
}

func (a allowance) spentBy(now time.Time) float64 {
	return max(a.spent-requestsPerSecond*now.Sub(a.at).Seconds(), 0)
}

// spend returns how many of a caller's requests are believed. Routers that are not
// on the map yet share one allowance, which bounds the table.
func (all allowances) spend(c caller, requests float64) float64 {
	if _, member := c.m.Router(c.id); !member {
		c.id = 0
	}
	spent := all[c.id].spentBy(c.now)
	requests = max(min(requests, math.Floor(requestBurst-spent)), 0)
	all[c.id] = allowance{spent + requests, c.now}
	return requests
}

func (all allowances) sweep(now time.Time) {
	maps.DeleteFunc(all, func(_ sublayer.RouterID, a allowance) bool { return a.spentBy(now) == 0 })
}

// count answers a client's request for a file, and counts it if it is believed.
func (d *Directory) count(c caller, id content.ID) (Info, bool) {
	if d.allowances.spend(c, 1) < 1 {
		return d.ledger.Describe(id, c.id, c.m, c.now)
	}
	return d.ledger.Request(id, c.id, c.m, c.now)
}
