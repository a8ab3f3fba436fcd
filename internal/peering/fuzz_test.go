package peering

import (
	"testing"
)

func FuzzParseBatman(f *testing.F) {
	f.Add(make([]byte, offUDP6))
	f.Fuzz(func(t *testing.T, packet []byte) {
		if from, to, relays, ok := parseBatman(packet); ok && (!from.IsValid() || !to.IsValid() || relays < 0) {
			t.Errorf("from %v to %v over %d relays", from, to, relays)
		}
	})
}
