package routing

import "math/bits"

// A lossMeter measures a link by the gaps in a neighbour's last 64 beacons.
// Beacons are group frames, which the radio never retries, so they show the
// link as it is.
type lossMeter struct {
	last    uint32
	history uint64 // bit i: beacon last-i arrived
	span    int    // how many bits of history count
}

// A new link is taken to be a fair one until a few beacons say otherwise, or
// the map would follow every early accident.
const priorDelivery, priorWeight = 0.9, 8

// hear reports whether the beacon is news, and not a replay.
func (m *lossMeter) hear(seq uint32) bool {
	gap := seq - m.last
	if m.span == 0 {
		gap = 1
	} else if int32(gap) <= 0 {
		return false
	}
	m.last = seq
	m.history = m.history<<gap | 1
	m.span = int(min(uint32(m.span)+gap, 64))
	return true
}

// delivery is the chance that the next beacon arrives.
func (m *lossMeter) delivery() float64 {
	prior := priorWeight * float64(64-m.span) / 64
	return (float64(bits.OnesCount64(m.history)) + prior*priorDelivery) / (float64(m.span) + prior)
}
