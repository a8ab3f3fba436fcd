package sublayer

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"slices"
	"testing"
)

func TestATagIsTheStartOfAStandardHMAC(t *testing.T) {
	key := NewKey()
	call := &Frame{Kind: KindCall, Route: Route{1, 2}, Body: bytes.Repeat([]byte{2}, 200)}
	for f, skipped := range map[*Frame]int{call: 0, dataFrame(3): MaxBody, dataFrame(MaxHops + 1): MaxBody} {
		b := signed(key, f)
		mac := hmac.New(sha256.New, (*key.secrets)[0][:])
		mac.Write(slices.Concat(b[:len(b)-tagSize-skipped], be.AppendUint16(nil, uint16(len(b)))))
		if got, want := b[len(b)-tagSize:], mac.Sum(nil)[:tagSize]; !bytes.Equal(got, want) {
			t.Errorf("a frame of %d bytes has the tag %x, want %x", len(b), got, want)
		}
	}
}

func TestTagsDoNotAllocate(t *testing.T) {
	tags, b := newTagger(NewKey()), dataFrame(3).appendTo(nil)
	if n := testing.AllocsPerRun(100, func() { tags.sign(b); tags.valid(b) }); n != 0 {
		t.Errorf("%v allocations a frame", n)
	}
}
