package sublayer

import (
	"crypto/rand"
	"time"
)

// A handshake proves that a neighbour is there now, and hears us. Each side
// sends a random challenge and the other echoes it. The challenges then become
// the first sequence numbers, so frames recorded earlier fit no later session,
// and no clock is needed.
type handshake struct {
	challenge uint32 // 0 if none is open
	expires   time.Time
	openAt    time.Time // the earliest that we may start again
	answerAt  time.Time // the same for answering, so that replays cost little
}

func (h *handshake) open(now time.Time) uint32 {
	if now.After(h.expires) {
		h.challenge = 0
	}
	for h.challenge == 0 {
		var b [4]byte
		rand.Read(b[:])
		h.challenge, h.expires = be.Uint32(b[:]), now.Add(challengeExpiry)
	}
	return h.challenge
}
