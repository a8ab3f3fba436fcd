package trust

import "time"

const (
	// Trust is lost below one score and regained only above a higher one.
	distrustBelow, trustAbove = 0.5, 0.75
	// A score this high is as good as none, and is forgotten.
	spotless = 0.98

	// Three bad chunks in a row lose trust, or five stalls, since a busy radio
	// stalls too. A sound chunk wins back a part of what was lost.
	corruptKeeps, stalledKeeps, deliveryMends = 0.75, 0.85, 1.0 / 32
	// Two sound echoes restore a router that failed one.
	echoMends = 0.4

	// A distrusted router is probed after a wait that doubles with each relapse.
	firstWait, lastWait = 5 * time.Second, 2 * time.Minute
	// confirmedAfter is how many probes in a row must fail before others are told.
	// A router that has merely died is off the map by then.
	confirmedAfter = 2
)

// A standing is what one router thinks of another.
type standing struct {
	score      float64
	distrusted bool
	failed     int // probes in a row
	wait       time.Duration
	probeAt    time.Time // while distrusted
}

func (s *standing) set(score float64, now time.Time) {
	switch s.score = score; {
	case score < distrustBelow && !s.distrusted:
		s.distrusted = true
		s.backOff(now)
	case score >= trustAbove:
		s.distrusted, s.failed = false, 0
	}
}

func (s *standing) backOff(now time.Time) {
	s.wait = min(max(2*s.wait, firstWait), lastWait)
	s.probeAt = now.Add(s.wait)
}

// convict takes a failed probe. More within one wait are the same fault.
func (s *standing) convict(now time.Time) {
	if s.failed = max(s.failed, 1); s.distrusted && !now.Before(s.probeAt) {
		s.failed++
		s.backOff(now)
	}
	s.set(0, now)
}

// pass takes a sound probe.
func (s *standing) pass(now time.Time) {
	s.failed, s.probeAt = 0, now.Add(firstWait)
	s.set(min(s.score+echoMends, 1), now)
}

// pardon lifts the blame that was shared with a router since found at fault.
func (s *standing) pardon(now time.Time) {
	if s.failed == 0 {
		s.set(1, now)
	}
}

func (s *standing) confirmed() bool { return s.failed >= confirmedAfter }
