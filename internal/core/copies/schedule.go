package copies

import "time"

const (
	// A round over all names comes once the map has kept the same routers for settleFor, so
	// that a reboot moves no file. A map that never rests delays it by at most maxSettle.
	settleFor, maxSettle = 15 * time.Second, 2 * time.Minute
	// roundEvery finds what the map does not show, such as a copy deleted by hand.
	roundEvery = time.Hour
	// restPerName keeps rounds apart, the further the more air they take.
	restPerName = 50 * time.Millisecond
	// Names that are short of copies are looked at again, ever less often.
	firstRetry, lastRetry = 10 * time.Second, 15 * time.Minute
)

// A schedule says when a Pusher works. It only decides.
type schedule struct {
	roundAt   time.Time
	notBefore time.Time // the end of the rest after the last round
	deadline  time.Time // zero unless one has been asked for since

	retryAt time.Time // zero if no name waits
	backoff time.Duration
}

// roundSoon asks for a round, as when a router has come, gone or restarted.
func (s *schedule) roundSoon(now time.Time) {
	if s.deadline.IsZero() {
		s.deadline = now.Add(maxSettle)
	}
	s.roundAt = now.Add(min(settleFor, s.deadline.Sub(now)))
}

func (s *schedule) nextRound() time.Time {
	if s.roundAt.Before(s.notBefore) {
		return s.notBefore
	}
	return s.roundAt
}

func (s *schedule) roundBegan(names int, now time.Time) {
	s.roundAt, s.notBefore, s.deadline = now.Add(roundEvery), now.Add(time.Duration(names)*restPerName), time.Time{}
}

// retrySoon says that a name has newly been found short.
func (s *schedule) retrySoon(now time.Time) {
	s.backoff = firstRetry
	if at := now.Add(firstRetry); s.retryAt.IsZero() || at.Before(s.retryAt) {
		s.retryAt = at
	}
}

func (s *schedule) retryDue(now time.Time) bool { return !s.retryAt.IsZero() && !now.Before(s.retryAt) }

// retried says how many names are still short.
func (s *schedule) retried(names int, now time.Time) {
	s.backoff, s.retryAt = min(2*s.backoff, lastRetry), time.Time{}
	if names > 0 {
		s.retryAt = now.Add(max(s.backoff, time.Duration(names)*restPerName))
	}
}

// next returns when there is next work to do.
func (s *schedule) next() time.Time {
	if s.retryDue(s.nextRound()) {
		return s.retryAt
	}
	return s.nextRound()
}
