package radio

import (
	"slices"
	"time"
)

// contend puts the first frame of a router's queue in line for the air.
func (c *Channel) contend(router int) {
	c.stations[router].since = c.now
	c.waiting = append(c.waiting, router)
}

// arbitrate starts every waiting frame that can start, longest waiting first.
func (c *Channel) arbitrate() {
	c.round++
	still := c.waiting[:0]
	for _, from := range c.waiting {
		s := &c.stations[from]
		to := receiver(s.queue.first(), len(c.stations))

		// A frame with no receiver in range involves its sender alone.
		r := s
		if s.delivery(to) > 0 {
			r = &c.stations[to]
		}
		if max(s.busyUntil, r.busyUntil) <= c.now && !c.nearClaim(s) && !c.nearClaim(r) {
			end := c.now + c.transmit(s, to)
			c.occupy(s, end)
			c.occupy(r, end)
			c.events.push(event{at: end, sender: from})
			continue
		}
		if c.now-s.since >= patience {
			s.claimed, r.claimed = c.round, c.round
		}
		still = append(still, from)
	}
	c.waiting = still
}

// nearClaim reports whether using s would hold up an impatient frame.
func (c *Channel) nearClaim(s *station) bool {
	return s.claimed == c.round ||
		slices.ContainsFunc(s.links, func(l link) bool { return c.stations[l.to].claimed == c.round })
}

// occupy keeps s and its neighbours busy.
func (c *Channel) occupy(s *station, end time.Duration) {
	s.busyUntil = max(s.busyUntil, end)
	for _, l := range s.links {
		n := &c.stations[l.to]
		n.busyUntil = max(n.busyUntil, end)
	}
}

// transmit draws the fate of the first frame of s, and returns its airtime.
func (c *Channel) transmit(s *station, to int) time.Duration {
	s.tries, s.received = 1, false
	if to != Group {
		p := s.delivery(to)
		for s.received = s.hears(p); !s.received && s.tries < MaxTries; s.received = s.hears(p) {
			s.tries++
		}
	}
	return c.airtime(s, to)
}

func (c *Channel) airtime(s *station, to int) time.Duration {
	return time.Duration(s.tries) * attemptTime(len(s.queue.first()), c.cfg.rate(to))
}

func (s *station) hears(p float64) bool { return s.rng.Float64() < p }
