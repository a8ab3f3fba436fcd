package radio

import (
	"slices"
	"time"
)

// contend puts a router's next frame in line for the air.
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
		to := s.outbox.nextReceiver()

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

// transmit draws the fate of the next aggregate of s, and returns its airtime.
func (c *Channel) transmit(s *station, to int) (airtime time.Duration) {
	p := s.delivery(to)
	s.transmissions, airtime = c.model.transmit(s.outbox.begin(c.model), func() bool { return s.hears(p) })
	return airtime
}

func (s *station) hears(p float64) bool { return s.rng.Float64() < p }

// finish takes a router's aggregate off the air, and hands its frames to all that
// heard them.
func (c *Channel) finish(from int) {
	s := &c.stations[from]
	aggregate, firstSequence := s.outbox.onAir, s.sequence+1
	s.sequence += uint32(len(aggregate))
	s.counters.Transmissions += int64(s.transmissions)
	for _, f := range aggregate {
		s.counters.count(f)
		if c.watcher != nil {
			c.watcher(SentFrame{From: from, To: f.to, Data: f.data, Airtime: f.airtime})
		}
	}

	attempt := func(i, try int) Frame {
		f := aggregate[i]
		return Frame{From: from, To: f.to, Data: f.data, sequence: firstSequence + uint32(i), retry: try > 1}
	}
	// Others hear the attempts in the order in which they were made.
	for try := 1; try <= s.transmissions; try++ {
		for i, f := range aggregate {
			if try <= f.tries {
				c.spread(s, attempt(i, try))
			}
		}
	}
	// The receiver puts the frames back in order. Its luck was drawn when they began.
	for i, f := range aggregate {
		if f.received {
			c.hear(attempt(i, f.tries), f.to)
		}
		c.spare = append(c.spare, f.data)
	}

	s.outbox.end()
	if !s.outbox.empty() {
		c.contend(from)
	}
}

// spread offers one attempt by s to each neighbour but a unicast frame's receiver.
func (c *Channel) spread(s *station, f Frame) {
	decoded := 1.0
	if f.To != Group {
		if !c.cfg.Monitors {
			return
		}
		decoded -= c.cfg.MonitorLoss
	}
	for _, l := range s.links {
		if l.to != f.To && s.hears(l.delivery*decoded) {
			c.hear(f, l.to)
		}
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
		c.scratch = appendMonitorFrame(c.scratch[:0], f, c.model.price(f.To).mbits)
		c.output(f.Listener, true, c.scratch)
	default:
		c.output(f.Listener, false, f.Data)
	}
}
