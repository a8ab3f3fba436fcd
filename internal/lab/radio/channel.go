package radio

import (
	"math/rand/v2"
	"sync"
	"time"
)

// Output takes a frame that a router has received on its mesh interface or on
// its monitor interface. It must not keep data.
type Output func(router int, monitor bool, data []byte)

// A Channel is the radio model. Its times count from any fixed moment. It is
// safe for concurrent use.
type Channel struct {
	cfg    Config
	model  model
	output Output

	mu       sync.Mutex
	now      time.Duration
	stations []station
	waiting  []int // Routers whose next frame awaits the air, longest first.
	round    uint64
	events   agenda
	hooks    []*Hook
	watcher  func(SentFrame)
	spare    [][]byte // Buffers of frames that are done.
	scratch  []byte   // For a monitor's frame.
	lag      Lag
}

// A station is one router's radio.
type station struct {
	links []link // To those that hear it.
	// Losses are drawn for each sender apart, so that they do not depend on
	// how senders interleave.
	rng *rand.Rand

	outbox    outbox
	since     time.Duration // When its next frame began to wait.
	busyUntil time.Duration
	reserved  uint64 // The last round in which a long-waiting frame needed it.

	transmissions int    // That the aggregate on the air takes.
	sequence      uint32 // Of the last frame that it has sent.

	counters Counters
}

// NewChannel returns an idle channel.
func NewChannel(cfg Config, output Output) (*Channel, error) {
	if err := cfg.complete(); err != nil {
		return nil, err
	}
	c := &Channel{cfg: cfg, model: cfg.model(), output: output, stations: make([]station, cfg.Topology.Len())}
	for r := range c.stations {
		c.stations[r].rng = rand.New(rand.NewPCG(cfg.Seed, uint64(r)))
	}
	c.RestoreLinks()
	return c, nil
}

// Config returns the channel's settings, with defaults filled in.
func (c *Channel) Config() Config { return c.cfg }

// Send queues copies of Ethernet frames at a router. Those of one call are all in
// the queue before the first can start, so they can share an aggregate. A frame of
// impossible size, or one that finds the queue full, is dropped and counted.
func (c *Channel) Send(now time.Duration, from int, frames ...[]byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.advance(now)

	s := &c.stations[from]
	wasIdle := s.outbox.empty()
	for _, frame := range frames {
		c.enqueue(s, frame)
	}
	if wasIdle && !s.outbox.empty() {
		c.contend(from)
		c.arbitrate()
	}
}

func (c *Channel) enqueue(s *station, frame []byte) {
	if len(frame) < ethernetHeader || len(frame) > maxFrame {
		s.counters.Dropped++
		return
	}
	f := outgoing{data: append(c.buffer(), frame...), to: receiver(frame, len(c.stations))}
	if !s.outbox.add(f, c.cfg.GroupQueue) {
		s.counters.Dropped++
		c.spare = append(c.spare, f.data)
	}
}

// Advance delivers all that is due by now.
func (c *Channel) Advance(now time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.advance(now)
}

// Next returns when Advance will next have work, or false if the channel is idle.
func (c *Channel) Next() (time.Duration, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.events) == 0 {
		return 0, false
	}
	return c.events[0].at, true
}

// advance plays each event at its own time rather than at now. A caller that
// wakes late thus delays some deliveries, but takes no capacity from the air.
func (c *Channel) advance(now time.Duration) {
	for len(c.events) > 0 && c.events[0].at <= now {
		e := c.events.pop()
		c.now = e.at
		c.lag.add(now - e.at)
		if e.delayed != nil {
			e.delayed()
			continue
		}
		c.finish(e.sender)
		c.arbitrate()
	}
	c.now = max(c.now, now)
}

func (c *Channel) buffer() []byte {
	if len(c.spare) == 0 {
		return make([]byte, 0, maxFrame)
	}
	b := c.spare[len(c.spare)-1]
	c.spare = c.spare[:len(c.spare)-1]
	return b[:0]
}

// A SentFrame is a frame that has been on the air, whoever heard it.
type SentFrame struct {
	From    int
	To      int           // A router, Group or Nobody.
	Data    []byte        // Ethernet. Copy it to keep it.
	Airtime time.Duration // Of all its attempts, with an even share of their overhead.
}

// Watch has fn see each sent frame once, in place of any function given
// before. A Rule cannot account for airtime, since it sees only what is heard.
// As with a Rule, fn runs with the channel locked.
func (c *Channel) Watch(fn func(SentFrame)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.watcher = fn
}
