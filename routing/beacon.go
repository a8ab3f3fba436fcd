package routing

import (
	"math/rand/v2"
	"time"
)

const (
	// Beacons start fast and slow down, as in Trickle (RFC 6206). None is
	// suppressed, since they also measure loss.
	beaconFast, beaconSlow = 62500 * time.Microsecond, time.Second
	// hurryEvery stops a neighbour that cannot hear us from keeping us fast.
	hurryEvery = 5 * time.Second
	// routedBeaconEvery is slow, since each such beacon costs several hops.
	routedBeaconEvery = 4 * time.Second
)

// A beaconSchedule says when beacons are due, on the radio and on routed links.
type beaconSchedule struct {
	every   time.Duration
	next    time.Time
	hurried time.Time

	nextRouted time.Time
	routedSeq  uint32
}

// take reports whether a beacon is due on the radio, and if so schedules the next.
func (s *beaconSchedule) take(now time.Time) bool {
	if now.Before(s.next) {
		return false
	}
	// Jitter keeps routers that powered up together from colliding for good.
	s.next = now.Add(s.every*3/4 + rand.N(s.every/4))
	s.every = min(2*s.every, beaconSlow)
	return true
}

// takeRouted is take for routed links, and also returns the beacon's sequence number. It
// is asked only when a beacon goes out on the radio, which may be up to beaconSlow late.
func (s *beaconSchedule) takeRouted(now time.Time) (seq uint32, due bool) {
	if now.Before(s.nextRouted) {
		return 0, false
	}
	s.nextRouted = now.Add(routedBeaconEvery - beaconSlow)
	s.routedSeq++
	return s.routedSeq, true
}

// hurry makes beacons fast again, unless it has done so of late. It reports whether it did.
func (s *beaconSchedule) hurry(now time.Time) bool {
	if now.Sub(s.hurried) < hurryEvery {
		return false
	}
	s.hurried, s.every, s.next = now, beaconFast, now
	return true
}
