package radio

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
