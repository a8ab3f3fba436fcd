package sublayer

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// Forwarding is how segments are put on the air.
type Forwarding uint8

// The ways to forward.
const (
	// Auto takes, hop by hop, whichever of the others costs less airtime.
	Auto Forwarding = iota
	// Broadcast sends to the link-local group, which any neighbour overhears.
	Broadcast
	// Unicast sends to the next hop at full rate. Only monitors overhear it.
	Unicast
)

var forwardingNames = []string{"auto", "broadcast", "unicast"}

// ParseForwarding reads what String returned, in any case.
func ParseForwarding(name string) (Forwarding, error) {
	i := slices.Index(forwardingNames, strings.ToLower(name))
	if i < 0 {
		return 0, fmt.Errorf("%q is not one of %s", name, strings.Join(forwardingNames, ", "))
	}
	return Forwarding(i), nil
}

// String returns "auto", "broadcast" or "unicast".
func (f Forwarding) String() string { return forwardingNames[f] }

// mayBroadcast reports whether a segment for k could go to the group at all.
func (f Forwarding) mayBroadcast(k *link) bool {
	return f != Unicast && k.Interface != Routed && !k.iface.Flooded
}

// toGroup reports whether a segment for k is first sent to all neighbours.
func (f Forwarding) toGroup(k *link, frame *Frame) bool {
	switch {
	case !f.mayBroadcast(k):
		return false
	case frame.Group || frame.Segment.Repair:
		return frame.Group
	}
	othersMayKeep := k.worthOffering && frame.Segment.Deficit > 0
	return f == Broadcast || othersMayKeep
}

// groupIsCheaper weighs one group frame against the unicast that it saves: to the
// next hop, and to each listener that could not have overheard that. Need is the
// chance that a listener wants the segment. What the group frame misses must be
// sent by unicast after all.
func groupIsCheaper(next Quality, listeners []Quality, need, multicastRate float64) bool {
	saved := next.airtime().Seconds() * next.Delivery
	for _, q := range listeners {
		if !q.Monitor {
			saved += q.airtime().Seconds() * q.Delivery * need
		}
	}
	return Airtime(multicastRate).Seconds() < saved
}

// Airtime is how long one attempt to send a full frame takes at a rate in
// Mbit/s, with the preamble and the wait for the channel.
func Airtime(rate float64) time.Duration {
	const overhead, fullFrame = 100 * time.Microsecond, 1500
	return overhead + fullFrame*perByte(rate)/1000
}

// airtime is the expected cost of getting a full frame across.
func (q Quality) airtime() time.Duration {
	return time.Duration(float64(Airtime(q.Rate)) * float64(max(q.Hops, 1)) / max(q.Delivery, 0.01))
}

// perByte is the time that a thousand bytes take.
func perByte(rate float64) time.Duration {
	return time.Duration(8000 * float64(time.Microsecond) / max(rate, 0.1))
}
