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

// toGroup reports whether a segment should go to all neighbours.
func (f Forwarding) toGroup(s *Segment, crowded bool) bool {
	if s.Repair {
		return false
	}
	return f == Broadcast || f == Auto && crowded && s.Deficit > 0
}

// groupIsCheaper weighs one group frame against sending a unicast frame to the
// next hop and, sooner or later, to each neighbour that could not overhear it.
func groupIsCheaper(next Quality, others []Quality, multicastRate float64) bool {
	saved := next.airtime().Seconds() * next.Delivery
	for _, q := range others {
		if !q.Monitor {
			saved += q.airtime().Seconds() * q.Delivery * listenerNeed
		}
	}
	return Airtime(multicastRate).Seconds() < saved
}

// listenerNeed is the share of neighbours taken to want a file that is short of
// copies. The one that it came from never does.
const listenerNeed = 0.5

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
