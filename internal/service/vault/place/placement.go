// Package place decides which routers hold which shares of a file. It holds no socket
// or clock.
//
// A Problem is one file on one map, and its answers are Placements: Plan gives the best
// one, Next moves to it only if that pays, and Repair only replaces what is lost. Plan
// uses replicamgr's OIRSP to choose the clusters that get shares, and its OISAP to choose
// the routers within each.
package place

import (
	"maps"
	"slices"

	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A Placement has the index of each holder's share. No router can have two, but
// a share may have copies.
type Placement map[sublayer.RouterID]int

// Routers returns the holders, in order of id.
func (p Placement) Routers() []sublayer.RouterID { return slices.Sorted(maps.Keys(p)) }

// Copies returns the number of holders of each index.
func (p Placement) Copies() (copies [share.MaxShares]int) {
	for _, index := range p {
		if index != unassigned {
			copies[index]++
		}
	}
	return copies
}

// Distinct returns the number of different shares.
func (p Placement) Distinct() (n int) {
	for _, copies := range p.Copies() {
		n += min(copies, 1)
	}
	return n
}

// Bears returns how many holders can be lost, whichever they are, and leave need
// different shares. It is −1 if there are too few already.
func (p Placement) Bears(need int) int {
	copies := p.Copies()
	slices.Sort(copies[:])
	// The worst case spares only the need − 1 shares with most copies.
	fatal := 0
	for _, n := range copies[:len(copies)-(need-1)] {
		fatal += n
	}
	return fatal - 1
}
