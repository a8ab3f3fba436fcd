package sublayer

import "time"

// A Meter is a Conn that can tell how busy an interface is. A Layer on one gives
// way to people's own traffic.
type Meter interface {
	// Traffic returns all the bytes that an interface has sent and received.
	Traffic(index int) (bytes uint64, err error)
}

const (
	// meterEvery is how often an interface is metered, while it has segments to send.
	meterEvery = 200 * time.Millisecond
	// wrapping is the bytes of Ethernet, IPv6 and UDP around a frame.
	wrapping = 14 + 40 + 8

	// Others' traffic counts when it takes more than noticeable of the air.
	// Segments then get half the air less twice that, so a flow that wants more
	// always finds room to grow, and never less than leastShare.
	noticeable, leastShare = 0.04, 0.04
)

// A meter finds others' traffic on one interface: all of it, less ours.
type meter struct {
	ours  uint64 // bytes since the last reading
	total uint64 // at the last reading
	at    time.Time
	// busy is set if the last reading found others' traffic. One alone may be an
	// accident of when frames are counted.
	busy bool
	// slowdown stretches the pace of segments. It is 0 while the air is ours.
	slowdown int
}

func (m *meter) read(total uint64, rate float64, now time.Time) {
	var air float64
	if elapsed := now.Sub(m.at); total >= m.total && elapsed < 4*meterEvery {
		// Frames in the radio's queue are counted by us before they are by the kernel.
		others := float64(total-m.total) - 1.1*float64(m.ours) - dataWindow*maxFrame/3
		air = others / 1500 * float64(Airtime(rate)) / float64(elapsed)
	}
	m.slowdown = 0
	if m.busy && air > noticeable {
		// The pace counts only bits, and a frame takes longer than those.
		overhead := float64(Airtime(rate)) / float64(perByte(rate)*1500/1000)
		m.slowdown = int(overhead / max(0.5-2*air, leastShare))
	}
	m.busy = air > noticeable
	m.ours, m.total, m.at = 0, total, now
}
