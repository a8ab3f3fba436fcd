package peering

import (
	"testing"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

func FuzzParseMeshPath(f *testing.F) {
	seed := netlink.NewAttributeEncoder()
	seed.Bytes(unix.NL80211_ATTR_MAC, []byte{2, 0, 0, 0, 0, 1})
	seed.Nested(unix.NL80211_ATTR_MPATH_INFO, func(info *netlink.AttributeEncoder) error {
		info.Uint8(unix.NL80211_MPATH_INFO_HOP_COUNT, 0) // as the kernel has it until a path is resolved
		return nil
	})
	data, err := seed.Encode()
	if err != nil {
		f.Fatal(err)
	}
	f.Add(data)
	f.Fuzz(func(t *testing.T, data []byte) {
		if to, c := parseMeshPath(data); c.relays < 0 {
			t.Errorf("to %v over %d relays", to, c.relays)
		}
	})
}

func FuzzParseBatman(f *testing.F) {
	f.Add(make([]byte, offUDP6))
	f.Fuzz(func(t *testing.T, packet []byte) {
		from, to, relays, ok := parseBatman(packet)
		possible := from.IsValid() && to.IsValid() && relays >= 0
		if ok && !possible {
			t.Errorf("from %v to %v over %d relays", from, to, relays)
		}
	})
}
