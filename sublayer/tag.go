package sublayer

import (
	"crypto/hmac"
	"crypto/sha256"
	"hash"
	"sync"
	"sync/atomic"
)

// A tagger makes and checks tags without allocating.
type tagger struct {
	// further counts the frames that passed under a secret other than the first.
	further atomic.Uint64

	mu      sync.Mutex
	macs    []hash.Hash
	scratch [sha256.Size]byte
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
		t.macs = append(t.macs, hmac.New(sha256.New, secret[:]))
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
func (t *tagger) tag(mac hash.Hash, frame []byte) []byte {
	covered := len(frame) - tagSize
	if Kind(frame[offKind]) == KindData {
		covered = bodyOffset(frame)
	}
	mac.Reset()
	mac.Write(frame[:covered])
	mac.Write(be.AppendUint16(t.scratch[:0], uint16(len(frame))))
	return mac.Sum(t.scratch[:0])[:tagSize]
}
