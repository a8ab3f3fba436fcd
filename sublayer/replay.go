package sublayer

import (
	"sync"

	"github.com/earshot-mesh/earshot/internal/base/lru"
)

// A link's own frames are numbered from its handshake, so a replay fits no
// session. Beacons, and frames for other routers, have no such proof. What can
// be done is to remember those that were heard.
const (
	// maxRemembered is how many senders of beacons, and how many pairs of other
	// routers, are remembered.
	maxRemembered = 256
	// maxSessions are remembered of each pair.
	maxSessions = 4
	// reorder is how far a frame may lag: a monitor hands frames over later than
	// the socket does.
	reorder = 1024
	// A number within nearby of a session's belongs to it. Sessions start at random,
	// and only their last maxSpan numbers count, so they seldom meet.
	nearby, maxSpan = 1 << 16, 1 << 24
)

// A memory holds a value for each of the keys that were last asked for. The zero
// value is empty.
type memory[K comparable, V any] struct {
	mu      sync.Mutex // guards the values too
	entries *lru.Map[K, *V]
}

// recall returns a key's value, which is new and zero if the key was not known.
func (m *memory[K, V]) recall(key K) (value *V, known bool) {
	if m.entries == nil {
		m.entries = lru.New[K, *V](maxRemembered)
	}
	value, known = m.entries.Get(key)
	if !known {
		value = new(V)
		m.entries.Put(key, value, 1)
	}
	return value, known
}

// A beaconMemory has the latest number from each run of each sender.
type beaconMemory struct{ memory[beaconSource, uint32] }

type beaconSource struct {
	LinkID
	epoch uint32
}

func (m *beaconMemory) news(b Beacon) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	last, known := m.recall(beaconSource{b.From, b.Epoch})
	if known && int32(b.Seq-*last) <= 0 {
		return false
	}
	*last = b.Seq
	return true
}

// A frameMemory has the sessions of each transmitter and receiver, oldest first.
type frameMemory struct {
	memory[[2]RouterID, []*session]
}

func (m *frameMemory) news(f *Frame) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	sessions, _ := m.recall([2]RouterID(f.Route[f.Hop:]))
	for _, s := range *sessions {
		if s.last+nearby-f.Seq <= s.span+2*nearby {
			return s.news(f.Seq)
		}
	}
	s := &session{last: f.Seq}
	*sessions = append((*sessions)[max(len(*sessions)+1-maxSessions, 0):], s)
	return s.news(f.Seq)
}

// A session is a stretch of numbers that was overheard, from last-span to last.
type session struct {
	last, span uint32
	heard      [reorder / 32]uint32 // a ring, with a bit for each number
}

func (s *session) news(seq uint32) bool {
	if ahead := seq - s.last; int32(ahead) > 0 {
		for i := range min(ahead, reorder) {
			word, bit := s.place(seq - i)
			*word &^= bit
		}
		s.last, s.span = seq, min(s.span+ahead, maxSpan)
	}
	word, bit := s.place(seq)
	if s.last-seq >= reorder || *word&bit != 0 {
		return false
	}
	*word |= bit
	return true
}

func (s *session) place(seq uint32) (word *uint32, bit uint32) {
	return &s.heard[seq%reorder/32], 1 << (seq % 32)
}
