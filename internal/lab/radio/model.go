package radio

import "time"

// A model says which frames share a transmission, and what that costs. It has no
// state, no clock and no random numbers of its own.
type model struct {
	unicast, group price
	// framing is the bytes that each frame has on the air, beyond Ethernet's.
	framing int
	// An aggregate has at most maxFrames, which together take at most maxTime.
	maxFrames int
	maxTime   time.Duration
}

// A price is a fixed time for each transmission, and a rate for its frames.
type price struct {
	overhead time.Duration
	mbits    float64
}

var models = map[Standard]model{
	G: {
		unicast:   price{100 * time.Microsecond, DefaultUnicastRate},
		group:     price{100 * time.Microsecond, DefaultMulticastRate},
		maxFrames: 1,
	},
	N: {
		// AIFS, the mean back-off, the preamble, SIFS and the block acknowledgement.
		unicast: price{195 * time.Microsecond, 65},
		// The first two of those, and a shorter preamble. Nobody acknowledges.
		group:     price{130 * time.Microsecond, DefaultMulticastRate},
		framing:   42,
		maxFrames: 32,
		maxTime:   4 * time.Millisecond,
	},
}

// An outgoing is a frame at its sender.
type outgoing struct {
	data []byte
	to   int

	// Its fate, which transmit fills in.
	tries    int
	received bool
	airtime  time.Duration // Of its own bits, and its part of the overhead.
}

func (m model) price(to int) price {
	if to == Group {
		return m.group
	}
	return m.unicast
}

// frameTime is what a frame adds to a transmission.
func (m model) frameTime(f outgoing) time.Duration {
	return time.Duration(8000 * float64(len(f.data)+m.framing) / m.price(f.to).mbits)
}

// gather makes an aggregate of the first frame that waits, and of the next ones
// for the same receiver. The aggregate reuses the memory of spare, and the
// frames that are left reuse that of waiting.
func (m model) gather(spare, waiting []outgoing) (taken, left []outgoing) {
	first := waiting[0]
	taken, left = spare[:0], waiting[:0]
	taken = append(taken, first)
	length := m.frameTime(first)
	for i := 1; i < len(waiting); i++ {
		f := waiting[i]
		if first.to == Group || len(taken) == m.maxFrames {
			return taken, append(left, waiting[i:]...)
		}
		if f.to != first.to {
			left = append(left, f)
			continue
		}
		length += m.frameTime(f)
		if length > m.maxTime {
			// A shorter frame further back might fit, but would arrive out of order.
			return taken, append(left, waiting[i:]...)
		}
		taken = append(taken, f)
	}
	return taken, left
}

// transmit sends an aggregate, and then its lost frames again, until all have
// arrived or MaxTries is reached. It asks heard about each attempt at each
// unicast frame, and fills in the frames' fates.
func (m model) transmit(aggregate []outgoing, heard func() bool) (transmissions int, airtime time.Duration) {
	to := aggregate[0].to
	maxTries := MaxTries
	if to == Group {
		maxTries = 1
	}
	for missing := len(aggregate); missing > 0 && transmissions < maxTries; transmissions++ {
		// Sharing out what is left, frame by frame, loses nothing to rounding.
		overhead, sharers := m.price(to).overhead, missing
		for i := range aggregate {
			f := &aggregate[i]
			if f.received {
				continue
			}
			share := overhead / time.Duration(sharers)
			overhead -= share
			sharers--

			cost := share + m.frameTime(*f)
			airtime += cost
			f.airtime += cost
			f.tries++
			f.received = to != Group && heard()
			if f.received {
				missing--
			}
		}
	}
	return transmissions, airtime
}
