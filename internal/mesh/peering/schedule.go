package peering

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/routing"
)

const (
	// maxTargets is the most addresses that are probed in turn.
	maxTargets = routing.MaxRouters

	// The wait between probes of one address doubles, from the first to the last.
	// It may grow long, since a router that starts later will probe us.
	firstWait, firstWaitOnMap    = 2 * time.Second, time.Minute
	lastWait, lastWaitConfigured = 30 * time.Minute, 30 * time.Second

	// nearHops is the distance that no routed link can better.
	nearHops = 2
)

// A target is an address to probe. One whose router comes onto the map or leaves
// it is a new target, and so is probed at once.
type target struct {
	addr       netip.Addr
	configured bool
	onMap      bool
}

// targets lists what is worth probing, the most promising first. Hosts are the
// addresses that the mesh's routing gives, and linked those that have answered.
func targets(m *routing.Map, configured, hosts []netip.Addr, learn bool, linked []netip.Addr) []target {
	hops := map[netip.Addr]int{}
	var mapped []netip.Addr
	for _, r := range m.Routers() {
		n, _, _ := m.Distance(m.Self(), r.ID)
		for _, addr := range r.Addresses {
			if addr.IsGlobalUnicast() {
				hops[addr], mapped = n, append(mapped, addr)
			}
		}
	}

	addrs := configured
	if learn {
		addrs = slices.Concat(configured, hosts, mapped)
	}
	var all []target
	seen := map[netip.Addr]bool{}
	for i, addr := range addrs {
		n, onMap := hops[addr]
		t := target{addr: addr, configured: i < len(configured), onMap: onMap}
		// The operator may know of a cable that is better than two hops.
		near := onMap && n <= nearHops && !t.configured
		if !seen[addr] && !slices.Contains(linked, addr.WithZone("")) && !near && len(all) < maxTargets {
			seen[addr], all = true, append(all, t)
		}
	}
	return all
}

// A schedule says when each target is next probed.
type schedule struct {
	turns []turn
}

type turn struct {
	target
	at   time.Time
	wait time.Duration
}

// set replaces the targets. Those that stay keep their turns.
func (s *schedule) set(all []target, now time.Time) {
	old := make(map[target]turn, len(s.turns))
	for _, t := range s.turns {
		old[t.target] = t
	}
	s.turns = s.turns[:0]
	for _, t := range all {
		s.turns = append(s.turns, cmp.Or(old[t], turn{target: t, at: now}))
	}
}

// next takes the turn that is most overdue. The operator's peers are first in the list,
// and one that is due goes before all others.
func (s *schedule) next(now time.Time) (target, bool) {
	var first *turn
	for i := range s.turns {
		t := &s.turns[i]
		if t.at.After(now) {
			continue
		}
		if first == nil || t.at.Before(first.at) {
			first = t
		}
		if first.configured {
			break
		}
	}
	if first == nil {
		return target{}, false
	}
	least, most := firstWait, lastWait
	if first.onMap {
		least = firstWaitOnMap
	} else if first.configured {
		most = lastWaitConfigured
	}
	first.wait = min(max(2*first.wait, least), most)
	first.at = now.Add(first.wait)
	return first.target, true
}
