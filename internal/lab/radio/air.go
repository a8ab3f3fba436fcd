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
		if max(s.busyUntil, r.busyUntil) <= c.now && !c.nearReserved(s) && !c.nearReserved(r) {
			end := c.now + c.transmit(s, to)
			c.occupy(s, end)
			c.occupy(r, end)
			c.events.push(event{at: end, sender: from})
			continue
		}
		if c.now-s.since >= maxOvertaken {
			s.reserved, r.reserved = c.round, c.round
		}
		still = append(still, from)
	}
	c.waiting = still
}

// nearReserved reports whether using s would hold up a frame that has waited
// for maxOvertaken, and so has reserved its two ends.
func (c *Channel) nearReserved(s *station) bool {
	return s.reserved == c.round ||
		slices.ContainsFunc(s.links, func(l link) bool { return c.stations[l.to].reserved == c.round })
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

// finish ends a router's transmission, and hands the frame to all that heard it.
func (c *Channel) finish(from int) {
	s := &c.stations[from]
	data := s.queue.first()
	to := receiver(data, len(c.stations))
	s.sequence++
	airtime := c.airtime(s, to)
	s.counters.count(to, len(data), s.tries, s.received, airtime)
	if c.watcher != nil {
		c.watcher(Transmission{From: from, To: to, Data: data, Airtime: airtime})
	}

	f := Frame{From: from, To: to, Data: data, sequence: s.sequence}
	if to == Group || c.cfg.Monitors {
		for try := 1; try <= s.tries; try++ {
			f.retry = try > 1
			for _, l := range s.links {
				// The receiver's luck was drawn when the frame began.
				if l.to != to && s.hears(l.delivery) {
					c.hear(f, l.to)
				}
			}
		}
	}
	if s.received {
		c.hear(f, to)
	}

	c.spare = append(c.spare, s.queue.pop())
	if s.queue.len > 0 {
		c.contend(from)
	}
}

// hear gives one attempt to each interface of a router that takes it.
func (c *Channel) hear(f Frame, listener int) {
	f.Listener = listener
	if f.To == Group || f.To == listener {
		c.filter(f)
	}
	if c.cfg.Monitors {
		f.Monitor = true
		c.filter(f)
	}
}

func (c *Channel) emit(f Frame) {
	switch {
	case len(f.Data) < ethernetHeader: // Cut short by a rule.
	case f.Monitor:
		c.scratch = appendMonitorFrame(c.scratch[:0], f, c.cfg.rate(f.To))
		c.output(f.Listener, true, c.scratch)
	default:
		c.output(f.Listener, false, f.Data)
	}
}
