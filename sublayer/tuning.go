package sublayer

import "time"

// Limits and timers. Routers that disagree on them still work together.
const (
	// MaxLinks is the most links that a router has at once.
	MaxLinks = 64
	// maxRouted of a router's MaxLinks may be routed, so that far routers cannot
	// crowd out their neighbours.
	maxRouted = 24
	// reuseHops is the number of hops after which a channel can be used again.
	reuseHops = 3

	// dataWindow bounds the segments that a link has in the radio's queue, and
	// so the delay that they add to people's own packets.
	dataWindow = 48
	ackEvery   = dataWindow * 3 / 4
	// ackDelay gives an acknowledgement time to ride on another frame.
	ackDelay = 200 * time.Millisecond

	// The radio retries unicast itself, so silence after it is seldom loss.
	pollAfterUnicast = ackDelay + 80*time.Millisecond
	pollAfterGroup   = 15 * time.Millisecond
	pollAgain        = 100 * time.Millisecond
	// deadAfter is how long a link may acknowledge nothing.
	deadAfter = 2500 * time.Millisecond

	greetAgain      = 200 * time.Millisecond
	challengeExpiry = 5 * time.Second

	// paceBurst is how far ahead of the radio the sender may run.
	paceBurst = 5 * time.Millisecond

	// Frames queued on all links; each takes 1.5 KiB.
	maxQueued = 1536
	// Past maxQueued there is this much more room, for control frames and for
	// flows that are not the cause.
	queueReserve = 512
	// SendWait sleeps when its flow reaches flowHigh, until it is at flowLow.
	flowHigh, flowLow = 32, 8

	batchSize = 16
)
