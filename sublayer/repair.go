package sublayer

import (
	"math/bits"
	"time"
)

// span is how far apart the unacknowledged frames of a link may be: one
// acknowledgement has a bit for each.
const span = 64

// longAgo is an age, on a sender's clock, that no frame in flight reaches.
const longAgo = 1 << 30

// An ack tells a sender what has arrived.
type ack struct {
	next uint32 // everything before this
	seen uint64 // bit i: next+i
	echo uint32 // the last poll heard
}

// covers reports whether a frame has arrived.
func (a ack) covers(seq uint32) bool { return before(seq, a.next) || a.seen&(1<<(seq-a.next)) != 0 }

// A receiver is the receiving half of a link.
type receiver struct {
	ack
	due time.Time // of the acknowledgement that is owed, if one is
}

type arrival int

const (
	fresh arrival = iota
	duplicate
	stale // from another session, or replayed long after
)

func (r *receiver) accept(seq uint32, ackNow bool, now time.Time) arrival {
	ahead := seq - r.next
	if behind := r.next - seq; ahead >= span && behind > span {
		return stale
	}
	if ahead >= span || r.seen&(1<<ahead) != 0 {
		r.due = now // our acknowledgement was lost
		return duplicate
	}
	gap := int(ahead) > bits.Len64(r.seen)
	r.seen |= 1 << ahead
	run := bits.TrailingZeros64(^r.seen)
	r.next += uint32(run)
	r.seen >>= run

	if ackNow || gap {
		r.due = now
	} else if r.due.IsZero() || r.due.After(now) {
		r.due = now.Add(ackDelay)
	}
	return fresh
}

// A sender is the sending half of a link.
//
// It has no retransmission timer, since a shared radio's delay varies too much
// for one. A link keeps order, so a frame is lost once something sent after it
// has arrived. When nothing was, the sender sends a small poll for the purpose.
type sender struct {
	base, next uint32
	flight     [span]*packet // by seq % span; nil once acknowledged
	unacked    int
	lost       int

	clock      uint32 // counts transmissions and polls
	sinceAsked int    // frames since it last asked for an acknowledgement
	pollAt     time.Time
	deadAt     time.Time
}

func newSender(first uint32) sender { return sender{base: first, next: first, clock: first} }

func (s *sender) roomForControl() bool { return s.next-s.base < span }

// roomForData leaves a few numbers for control frames.
func (s *sender) roomForData() bool { return s.unacked < dataWindow && s.next-s.base < span-8 }

// send numbers p and keeps it until it is acknowledged.
func (s *sender) send(p *packet, now time.Time) (seq uint32, ackNow bool) {
	if s.unacked == 0 {
		s.deadAt = now.Add(deadAfter)
	}
	seq = s.next
	s.next++
	s.flight[seq%span] = p
	s.unacked++
	s.transmit(p, now)
	// Acknowledgements that ride on wants often make asking needless.
	s.sinceAsked++
	if min(s.sinceAsked, s.unacked) < ackEvery {
		return seq, false
	}
	s.sinceAsked = 0
	return seq, true
}

// resend returns the oldest lost frame. There must be one.
func (s *sender) resend(now time.Time) (seq uint32, p *packet) {
	for seq = s.base; ; seq++ {
		p = s.flight[seq%span]
		if p != nil && p.lost {
			// Only the next hop is known to need it, and unicast is surer.
			p.lost, p.resent, p.group = false, true, false
			s.lost--
			s.transmit(p, now)
			return seq, p
		}
	}
}

func (s *sender) transmit(p *packet, now time.Time) {
	s.clock++
	p.stamp = s.clock
	if p.group {
		s.pollAt = now.Add(pollAfterGroup)
	} else {
		s.pollAt = now.Add(pollAfterUnicast)
	}
}

func (s *sender) poll(now time.Time) uint32 {
	s.clock++
	s.pollAt = now.Add(pollAgain)
	return s.clock
}

// acknowledge frees what a covers and marks what it shows to be lost.
func (s *sender) acknowledge(a ack, now time.Time) {
	if a.next-s.base > s.next-s.base {
		return // overtaken by a later one
	}
	latest := s.clock - min(s.clock-a.echo, longAgo)
	for seq := s.base; seq != s.next; seq++ {
		p := s.flight[seq%span]
		if p == nil || !a.covers(seq) {
			continue
		}
		// Of a frame sent twice, there is no telling which copy arrived.
		if !p.resent && before(latest, p.stamp) {
			latest = p.stamp
		}
		if p.lost {
			s.lost--
		}
		s.flight[seq%span] = nil
		s.unacked--
		s.deadAt = now.Add(deadAfter)
		packets.Put(p)
	}
	s.base = a.next
	for seq := s.base; seq != s.next; seq++ {
		if p := s.flight[seq%span]; p != nil && !p.lost && before(p.stamp, latest) {
			p.lost = true
			s.lost++
		}
	}
	if s.unacked == 0 {
		s.sinceAsked = 0
	}
}

// acknowledgeUpTo takes the short acknowledgement that rides on every frame.
func (s *sender) acknowledgeUpTo(low uint16, now time.Time) {
	if n := uint32(low - uint16(s.base)); n > 0 {
		s.acknowledge(ack{next: s.base + n, echo: s.clock - longAgo}, now)
	}
}

// before compares counters that wrap.
func before(a, b uint32) bool { return int32(a-b) < 0 }
