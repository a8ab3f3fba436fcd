package gateway

import (
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

func TestMemoryKeepsWhatIsAheadAndBoundsTheRest(t *testing.T) {
	m, now := newMemory(), time.Now()
	a, b, block := content.ID{1}, content.ID{2}, make(content.Block, content.ChunkSize)
	m.put(a, 0, block, false, now)
	const fit = maxBehind / content.ChunkSize
	for chunk := range uint32(fit + 1) {
		now = now.Add(time.Millisecond)
		m.put(b, chunk, block, true, now)
	}
	if m.behind != maxBehind || m.take(b, 0, now) != nil || m.take(b, 1, now) == nil {
		t.Errorf("%d bytes are behind, or the oldest block was not the one to go", m.behind)
	}
	m.expire(b, now.Add(2*behindFor), func(uint32, time.Duration) bool { return false })
	if m.behind != 0 || m.take(a, 0, now) == nil {
		t.Errorf("%d bytes are still behind, or the block that was ahead has gone", m.behind)
	}
	m.forget(a)
	if m.ahead != 0 || m.behind != 0 || len(m.files) != 0 {
		t.Errorf("with no files, the memory is %+v", m)
	}
}
