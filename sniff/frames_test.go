package sniff

import (
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/earshot-mesh/earshot/sublayer"
)

// The frames here are spelt out in numbers, so that a wrong constant in the
// decoder does not make a wrong frame to match.

const (
	ether   = layers.LinkTypeEthernet
	monitor = layers.LinkTypeIEEE80211Radio
)

var (
	sender    = net.HardwareAddr{2, 0, 0, 0, 0, 1}
	addressee = net.HardwareAddr{2, 0, 0, 0, 0, 2}
	bystander = net.HardwareAddr{2, 0, 0, 0, 0, 3}
	everyone  = net.HardwareAddr{0x33, 0x33, 0, 0, 0, 1}
)

func cat(parts ...[]byte) []byte { return slices.Concat(parts...) }

// filler is a field whose value must not matter.
func filler(n int) []byte { return bytes.Repeat([]byte{0xee}, n) }

// packet returns an EtherType, then IP and UDP as gopacket writes them.
func packet(version int, port uint16, payload string) []byte {
	var ip gopacket.SerializableLayer = &layers.IPv6{
		Version: 6, NextHeader: 17, HopLimit: 1, SrcIP: net.ParseIP("fe80::1"), DstIP: net.ParseIP("fe80::2"),
	}
	etherType := []byte{0x86, 0xdd}
	if version == 4 {
		etherType, ip = []byte{0x08, 0x00}, &layers.IPv4{
			Version: 4, Protocol: 17, Flags: layers.IPv4DontFragment, SrcIP: net.IP{192, 0, 2, 1}, DstIP: net.IP{192, 0, 2, 2},
			Options: []layers.IPv4Option{{OptionType: 148, OptionLength: 4, OptionData: []byte{0, 0}}},
		}
	}
	b := gopacket.NewSerializeBuffer()
	udp := &layers.UDP{SrcPort: 999, DstPort: layers.UDPPort(port)}
	if err := gopacket.SerializeLayers(b, gopacket.SerializeOptions{FixLengths: true}, ip, udp, gopacket.Payload(payload)); err != nil {
		panic(err)
	}
	return cat(etherType, b.Bytes())
}

func ours(payload string) []byte { return packet(6, sublayer.Port, payload) }

// A wrapper is what may stand before a packet's EtherType.
type wrapper struct {
	name  string
	bytes []byte
}

func wrappers() []wrapper {
	q, ad := []byte{0x81, 0, 0, 17}, []byte{0x88, 0xa8, 0, 29}
	batman := func(kind byte, size int) []byte { return cat([]byte{0x43, 0x05, kind, 15}, filler(size-2+12)) }
	return []wrapper{
		{"bare", nil}, {"802.1Q", q}, {"802.1ad", ad}, {"two tags", cat(ad, q)},
		{"batman broadcast", batman(0x01, 14)}, {"batman unicast", batman(0x40, 10)}, {"batman 4addr", batman(0x42, 18)},
		{"batman between tags", cat(ad, batman(0x40, 10), q)},
	}
}

// A form puts packets into a frame. Only an A-MSDU takes more than one.
type form struct {
	name      string
	link      layers.LinkType
	aggregate bool
	build     func(from, to []byte, packets ...[]byte) []byte
}

var ethernetForm = form{name: "ethernet", link: ether, build: func(from, to []byte, packets ...[]byte) []byte {
	return cat(to, from, packets[0])
}}

// air is the choices that a radio makes.
type air struct {
	four, qos, ht, padded, fcs bool
	mesh                       int    // bytes of mesh control
	lengths                    string // how an A-MSDU's are written, if it is one
}

func (a air) form() form {
	return form{name: fmt.Sprintf("%+v", a), link: monitor, aggregate: a.lengths != "", build: a.build}
}

func bit(set bool, value byte) byte {
	if set {
		return value
	}
	return 0
}

func (a air) build(from, to []byte, packets ...[]byte) []byte {
	// Two bitmaps, a gap, the timer, the flags and the rate.
	radiotap := cat([]byte{0, 0, 26, 0, 0x07, 0, 0, 0x80, 0, 0, 0, 0}, filler(4+8), []byte{bit(a.fcs, 0x10) | bit(a.padded, 0x20), 24})
	b := cat([]byte{0x08 | bit(a.qos, 0x80), 0x02 | bit(a.four, 0x01) | bit(a.ht, 0x80), 0, 0}, to, from, filler(6), []byte{0x10, 0})
	b = cat(b, filler(int(bit(a.four, 6))))
	if a.qos {
		b = cat(b, []byte{bit(a.lengths != "", 0x80), bit(a.mesh > 0, 0x01)}, filler(int(bit(a.ht, 4))))
	}
	b = cat(b, filler(int(bit(a.padded, byte(len(b)%4)))))
	return cat(radiotap, b, a.body(packets), filler(int(bit(a.fcs, 4))))
}

func (a air) body(packets [][]byte) (b []byte) {
	for _, p := range packets {
		msdu := cat([]byte{0xaa, 0xaa, 3, 0, 0, 0}, p)
		if a.mesh > 0 {
			msdu = cat([]byte{byte(a.mesh/6 - 1), 31}, filler(a.mesh-2), msdu)
		}
		if a.lengths == "" {
			return msdu
		}
		length := map[string][]byte{
			"whole":   be.AppendUint16(nil, uint16(len(msdu))),
			"less":    be.AppendUint16(nil, uint16(len(msdu)-a.mesh)),
			"swapped": le.AppendUint16(nil, uint16(len(msdu)-a.mesh)),
		}[a.lengths]
		b = cat(b, make([]byte, -len(b)&3), filler(12), length, msdu)
	}
	return b
}

// meshUnicast is what Linux sends to a mesh peer.
var meshUnicast = air{four: true, qos: true, mesh: 6}

// forms returns Ethernet, and every valid mix of a radio's choices.
func forms() []form {
	all := []form{ethernetForm}
	for i := range 32 {
		a := air{four: i&1 != 0, qos: i&2 != 0, ht: i&4 != 0, padded: i&8 != 0, fcs: i&16 != 0}
		for _, a.mesh = range []int{0, 6, 12, 18} {
			for _, a.lengths = range []string{"", "whole", "less", "swapped"} {
				needsNoQoS := !a.ht && a.mesh == 0 && a.lengths == ""
				if a.qos || needsNoQoS {
					all = append(all, a.form())
				}
			}
		}
	}
	return all
}

func ends(version int) (src, dst netip.AddrPort) {
	if version == 4 {
		return netip.MustParseAddrPort("192.0.2.1:999"), netip.MustParseAddrPort("192.0.2.2:8747")
	}
	return netip.MustParseAddrPort("[fe80::1]:999"), netip.MustParseAddrPort("[fe80::2]:8747")
}
