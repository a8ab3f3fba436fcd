package content

import (
	"bytes"
	"crypto/ed25519"
	"testing"
)

func TestResumedStreamIsTheSameFile(t *testing.T) {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	first := NewStream(key, 7, 1)
	again := ResumeStream(key, 7, 1, first.Nonce())
	if again.ID() != first.ID() || !bytes.Equal(again.Seal(0, []byte("a"), true), first.Seal(0, []byte("a"), true)) {
		t.Error("a resumed stream has another id, or other blocks")
	}
	if NewStream(key, 7, 1).ID() == first.ID() {
		t.Error("a new stream has an old id")
	}
}
