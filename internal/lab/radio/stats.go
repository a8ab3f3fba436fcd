package radio

import "time"

// Counters sum up what has been sent.
type Counters struct {
	Airtime       time.Duration // Of all attempts.
	Frames        int64         // Unicast and group, each counted once.
	GroupFrames   int64
	Bytes         int64 // Of Frames.
	Attempts      int64 // At single frames.
	Transmissions int64 // Each carries attempts at one or more frames.
	Failed        int64 // Unicast frames that every try failed to deliver.
	Dropped       int64 // Frames that never got into the queue.
}

func (c *Counters) count(f outgoing) {
	c.Airtime += f.airtime
	c.Frames++
	c.Bytes += int64(len(f.data))
	c.Attempts += int64(f.tries)
	if f.to == Group {
		c.GroupFrames++
	} else if !f.received {
		c.Failed++
	}
}

func (c *Counters) add(d Counters, sign int64) {
	c.Airtime += time.Duration(sign) * d.Airtime
	c.Frames += sign * d.Frames
	c.GroupFrames += sign * d.GroupFrames
	c.Bytes += sign * d.Bytes
	c.Attempts += sign * d.Attempts
	c.Transmissions += sign * d.Transmissions
	c.Failed += sign * d.Failed
	c.Dropped += sign * d.Dropped
}

// Lag says how far deliveries came behind the model's time. If it is large,
// the machine was too busy for measured times to mean much.
type Lag struct {
	Total  time.Duration
	Events int64
}

// Mean returns the lag of the average event.
func (l Lag) Mean() time.Duration { return l.Total / time.Duration(max(l.Events, 1)) }

func (l *Lag) add(late time.Duration) {
	l.Total += late
	l.Events++
}

// Stats holds the counters of the whole channel, and of each sender.
type Stats struct {
	Counters
	Routers []Counters
	Lag     Lag
}

// Stats returns the counts since the channel was made.
func (c *Channel) Stats() Stats {
	c.mu.Lock()
	defer c.mu.Unlock()
	stats := Stats{Routers: make([]Counters, len(c.stations)), Lag: c.lag}
	for r := range c.stations {
		stats.Routers[r] = c.stations[r].counters
		stats.add(stats.Routers[r], 1)
	}
	return stats
}

// Since returns what has been counted since Stats returned before.
func (c *Channel) Since(before Stats) Stats {
	stats := c.Stats()
	stats.add(before.Counters, -1)
	for r, counters := range before.Routers {
		stats.Routers[r].add(counters, -1)
	}
	stats.Lag.Total -= before.Lag.Total
	stats.Lag.Events -= before.Lag.Events
	return stats
}
