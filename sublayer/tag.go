package sublayer

import (
	"crypto/hmac"
	"sync"
	"sync/atomic"

	"github.com/earshot-mesh/earshot/internal/base/fastsha"
)

// A tagger makes and checks tags without allocating.
type tagger struct {
	// further counts the frames that passed under a secret other than the first.
	further atomic.Uint64

	mu     sync.Mutex
	macs   []*fastsha.MAC
	length [2]byte // on the stack, it would be moved to the heap for each frame
}

func newTagger(k Key) *tagger {
	t := new(tagger)
	t.use(k)
	return t
}

func (t *tagger) use(k Key) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.macs = nil
	for _, secret := range *k.secrets {
		t.macs = append(t.macs, fastsha.NewMAC(secret))
	}
}

func (t *tagger) sign(frame []byte) {
	t.mu.Lock()
	defer t.mu.Unlock()
	copy(frame[len(frame)-tagSize:], t.tag(t.macs[0], frame))
}

func (t *tagger) valid(frame []byte) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	for i, mac := range t.macs {
		if hmac.Equal(frame[len(frame)-tagSize:], t.tag(mac, frame)) {
			if i > 0 {
				t.further.Add(1)
			}
			return true
		}
	}
	return false
}

// tag skips a segment's bytes: the chunk's proof covers them, and a relay then
// hashes a twentieth as much.
func (t *tagger) tag(mac *fastsha.MAC, frame []byte) []byte {
	covered := len(frame) - tagSize
	if Kind(frame[offKind]) == KindData {
		covered = bodyOffset(frame)
	}
	be.PutUint16(t.length[:], uint16(len(frame)))
	return mac.Sum(frame[:covered], t.length[:])[:tagSize]
}
