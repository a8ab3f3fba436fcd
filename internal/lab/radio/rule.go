package radio

import (
	"bytes"
	"slices"
	"sync/atomic"
	"time"
)

// A Frame is one reception: an attempt, as one interface of one router hears it.
type Frame struct {
	From     int
	To       int // A router, Group or Nobody.
	Listener int
	Monitor  bool   // Heard on the monitor interface, not the mesh interface.
	Data     []byte // Ethernet, even for a monitor. Copy it to keep it.

	sequence uint32
	retry    bool
}

// A Rule watches or harms frames as they are received. By then the airtime is
// spent, and the radio will not try again.
//
// Its functions run one at a time with the channel locked, so they must be
// quick and call none of its methods.
type Rule struct {
	// Match picks the frames. Nil picks all.
	Match func(Frame) bool
	// Limit ends the rule after so many hits. Zero means never.
	Limit int

	// Observe sees each hit before the rule harms it.
	Observe func(Frame)
	// Drop loses the frame, and later rules do not see it.
	Drop bool
	// Alter gets a copy of the Ethernet frame, and returns what arrives
	// instead. See AlterUDP.
	Alter func(frame []byte) []byte
	// Delay holds the frame back, so that others overtake it.
	Delay time.Duration
	// Duplicates is how many more copies arrive.
	Duplicates int
}

// A Hook is a rule in force.
type Hook struct {
	rule    Rule
	channel *Channel
	hits    atomic.Int64
}

// Add puts a rule in force, after those added before.
func (c *Channel) Add(rule Rule) *Hook {
	c.mu.Lock()
	defer c.mu.Unlock()
	h := &Hook{rule: rule, channel: c}
	c.hooks = append(c.hooks, h)
	return h
}

// Hits returns how many frames the rule has matched, by which a test proves
// that its fault happened.
func (h *Hook) Hits() int { return int(h.hits.Load()) }

// Remove ends the rule. Once it returns, the rule's functions no longer run.
func (h *Hook) Remove() {
	c := h.channel
	c.mu.Lock()
	defer c.mu.Unlock()
	c.hooks = slices.DeleteFunc(c.hooks, func(other *Hook) bool { return other == h })
}

func (h *Hook) matches(f Frame) bool {
	if h.rule.Limit != 0 && h.Hits() >= h.rule.Limit {
		return false
	}
	return h.rule.Match == nil || h.rule.Match(f)
}

// filter passes a frame through the rules, and emits what is left of it.
func (c *Channel) filter(f Frame) {
	copies, delay := 1, time.Duration(0)
	for _, h := range c.hooks {
		if !h.matches(f) {
			continue
		}
		if h.rule.Observe != nil {
			h.rule.Observe(f)
		}
		h.hits.Add(1)
		if h.rule.Drop {
			return
		}
		if h.rule.Alter != nil {
			f.Data = h.rule.Alter(bytes.Clone(f.Data))
		}
		copies += h.rule.Duplicates
		delay += h.rule.Delay
	}
	for range copies {
		if delay > 0 {
			c.emitLater(f, delay)
		} else {
			c.emit(f)
		}
	}
}

func (c *Channel) emitLater(f Frame, delay time.Duration) {
	held := f
	held.Data = bytes.Clone(f.Data)
	c.events.push(event{at: c.now + delay, delayed: func() { c.emit(held) }})
}
