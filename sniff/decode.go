package sniff

import (
	"encoding/binary"
	"net/netip"

	"github.com/gopacket/gopacket/layers"
)

var (
	be = binary.BigEndian
	le = binary.LittleEndian
)

const (
	macSize      = 6
	groupBit     = 0x01 // in a MAC address's first byte
	ethernetSize = 14
	tagSize      = 4
	ipv4Size     = 20
	ipv6Size     = 40
	udpSize      = 8

	typeIPv4       = 0x0800
	typeIPv6       = 0x86dd
	typeTag        = 0x8100 // 802.1Q
	typeServiceTag = 0x88a8 // 802.1ad
	typeBatman     = 0x4305

	protocolUDP  = 17
	ipv4Fragment = 0x3fff // "more fragments" and the offset
)

// batmanHeaders lists the batman-adv packets that hold a whole Ethernet frame,
// as in Linux's batadv_packet.h. Each starts with its type and version 15.
var batmanHeaders = [...]struct{ start, size uint16 }{
	{0x010f, 14}, // broadcast
	{0x400f, 10}, // unicast
	{0x420f, 18}, // unicast with four addresses
}

// A decoder finds the datagrams in a frame. It has a method for each header,
// which returns false if the frame is malformed. Other traffic is not.
type decoder struct {
	options Options
	current Datagram // filled in on the way down
	found   []Datagram
}

// decode returns datagrams that are valid until the next call.
func (d *decoder) decode(f frame) (found []Datagram, valid bool) {
	d.current.Time, d.found = f.time, d.found[:0]
	switch f.link {
	case layers.LinkTypeIEEE80211Radio:
		valid = d.radiotap(f.data)
	case layers.LinkTypeIEEE802_11:
		valid = d.dot11(f.data, false)
	default:
		valid = d.ethernet(f.data)
	}
	return d.found, valid
}

// hop notes the ends of the hop, and reports whether its frames are wanted.
func (d *decoder) hop(transmitter, receiver []byte) bool {
	d.current.Transmitter, d.current.Receiver = transmitter[:macSize:macSize], receiver[:macSize:macSize]
	return d.options.wantsHop(d.current.Transmitter, d.current.Receiver)
}

func (d *decoder) ethernet(b []byte) bool {
	if len(b) < ethernetSize {
		return false
	}
	return !d.hop(b[macSize:], b) || d.typed(b[2*macSize:])
}

// typed decodes an EtherType and what follows it.
func (d *decoder) typed(b []byte) bool {
	for len(b) >= 2 {
		skip := tagSize
		switch be.Uint16(b) {
		case typeIPv6:
			return d.ipv6(b[2:])
		case typeIPv4:
			return d.ipv4(b[2:])
		case typeTag, typeServiceTag:
		case typeBatman:
			size := batmanSize(b[2:])
			if size == 0 {
				return len(b) >= 4
			}
			skip = 2 + size + 2*macSize
		default:
			return true
		}
		b = b[min(skip, len(b)):]
	}
	return false
}

// batmanSize returns the size of the header in b, or 0 if no frame follows it.
func batmanSize(b []byte) int {
	for _, h := range batmanHeaders {
		if len(b) >= 2 && be.Uint16(b) == h.start {
			return int(h.size)
		}
	}
	return 0
}

func (d *decoder) ipv6(b []byte) bool {
	if len(b) < ipv6Size || b[0]>>4 != 6 {
		return false
	}
	if b[6] != protocolUDP {
		return true
	}
	end := min(ipv6Size+int(be.Uint16(b[4:])), len(b))
	return d.udp(netip.AddrFrom16([16]byte(b[8:])), netip.AddrFrom16([16]byte(b[24:])), b[ipv6Size:end])
}

func (d *decoder) ipv4(b []byte) bool {
	if len(b) < ipv4Size || b[0]>>4 != 4 {
		return false
	}
	if b[9] != protocolUDP || be.Uint16(b[6:])&ipv4Fragment != 0 {
		return true
	}
	start, end := 4*int(b[0]&0x0f), min(int(be.Uint16(b[2:])), len(b))
	if start < ipv4Size || start > end {
		return false
	}
	return d.udp(netip.AddrFrom4([4]byte(b[12:])), netip.AddrFrom4([4]byte(b[16:])), b[start:end])
}

func (d *decoder) udp(src, dst netip.Addr, b []byte) bool {
	if len(b) < udpSize {
		return false
	}
	port, size := be.Uint16(b[2:]), int(be.Uint16(b[4:]))
	if port != d.options.port() {
		return true
	}
	if size < udpSize || size > len(b) {
		return false
	}
	d.current.Src, d.current.Dst = netip.AddrPortFrom(src, be.Uint16(b)), netip.AddrPortFrom(dst, port)
	d.current.Payload = b[udpSize:size:size]
	d.found = append(d.found, d.current)
	return true
}
