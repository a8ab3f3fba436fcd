package peering

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"testing"

	"golang.org/x/net/bpf"

	"github.com/earshot-mesh/earshot/sublayer"
)

// batmanPacket has only the fields that are read.
func batmanPacket(packetType, ttl byte, from, to netip.Addr, port uint16, kind byte) []byte {
	etherType, ipStart := []byte{0x86, 0xdd}, make([]byte, 8)
	if from.Is4() {
		etherType, ipStart = []byte{0x08, 0x00}, make([]byte, 12)
	}
	return slices.Concat([]byte{packetType, 15, ttl}, make([]byte, 7+12), etherType, ipStart, from.AsSlice(), to.AsSlice(),
		binary.BigEndian.AppendUint16([]byte{0, 0}, port), make([]byte, 4), []byte{1, kind}, make([]byte, 25))
}

func TestBatmansTTLCountsRelays(t *testing.T) {
	filter, err := bpf.NewVM(batmanFilter)
	if err != nil {
		t.Fatal(err)
	}
	for _, pair := range [][]netip.Addr{ips(1, 2), {netip.MustParseAddr("fe80::1"), netip.MustParseAddr("fe80::2")}} {
		for _, c := range []struct {
			packetType, kind byte
			port             uint16
			passes           bool
		}{
			{batmanUnicast, 1, sublayer.Port, true},
			{batmanUnicast, 2, sublayer.Port, true},
			{batmanUnicast, byte(sublayer.KindData), sublayer.Port, false},
			{batmanUnicast, 1, 53, false},
			{0x01, 1, sublayer.Port, false},
		} {
			packet := batmanPacket(c.packetType, 47, pair[0], pair[1], c.port, c.kind)
			n, _ := filter.Run(packet)
			from, to, relays, ok := parseBatman(packet[:n])
			asSent := from == pair[0] && to == pair[1] && relays == 3
			misread := ok && !asSent
			if ok != c.passes || misread {
				t.Errorf("%+v: got %v to %v over %d relays, %v", c, from, to, relays, ok)
			}
		}
	}
}
