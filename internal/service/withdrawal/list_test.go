package withdrawal

import (
	"crypto/ed25519"
	"slices"
	"testing"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
)

func TestAFullListFitsACall(t *testing.T) {
	var l list
	for n := range maxFiles + 5 {
		l = l.with(content.ID{byte(n >> 8), byte(n)})
	}
	s := l.sign(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)))
	got, err := s.verify()
	if err != nil || len(s)+8 > rpc.MaxMessage || got.Version != maxFiles+5 || len(got.Files) != maxFiles || got.Files[0] != (content.ID{0, 5}) {
		t.Fatalf("%d bytes gave version %d with %d files, %v", len(s), got.Version, len(got.Files), err)
	}
	for _, at := range []int{0, ed25519.SignatureSize + 10, len(s) - 1} {
		damaged := slices.Clone(s)
		damaged[at]++
		if _, err := damaged.verify(); err == nil {
			t.Errorf("a list opened with byte %d changed", at)
		}
	}
}
