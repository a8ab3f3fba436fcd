package trust

import "time"

const (
	// Trust is lost below one score and regained only above a higher one.
	distrustBelow, trustAbove = 0.5, 0.75
	// A router whose score is this high is treated as new, and takes no memory.
	forgetAbove = 0.98

	// A score is multiplied by one of these for each fault. Three corrupt chunks in a row
	// lose trust, or five stalls, since a busy radio stalls too.
	corruptFactor, stallFactor = 0.75, 0.85
	// A valid chunk wins back this part of what was lost.
	deliveryGain = 1.0 / 32
	// A passed probe adds this, so two restore a router that failed one.
	probeGain = 0.4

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
	s.score = score
	switch {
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

// fail takes a failed probe. Further failures within one wait count as the same fault.
func (s *standing) fail(now time.Time) {
	s.failed = max(s.failed, 1)
	if s.distrusted && !now.Before(s.probeAt) {
		s.failed++
		s.backOff(now)
	}
	s.set(0, now)
}

// pass takes a probe whose echoes came back intact.
func (s *standing) pass(now time.Time) {
	s.failed, s.probeAt = 0, now.Add(firstWait)
	s.set(min(s.score+probeGain, 1), now)
}

// clearBlame restores the score of a router that only shared a route with the faulty one.
func (s *standing) clearBlame(now time.Time) {
	if s.failed == 0 {
		s.set(1, now)
	}
}

func (s *standing) confirmed() bool { return s.failed >= confirmedAfter }
