package sniff

import "bytes"

// The 802.11 header.
const (
	offReceiver    = 4
	offTransmitter = 10
	offFragment    = 22
	dot11Size      = 24 // with three addresses and no QoS
	qosSize        = 2
	htControlSize  = 4

	// The first byte. The mask covers the version, the type and the subtype's
	// "no data" bit.
	kindMask = 0x4f
	kindData = 0x08
	hasQoS   = 0x80

	// The second byte.
	fourAddresses = 0x03
	moreFragments = 0x04
	isProtected   = 0x40
	hasHTControl  = 0x80 // in QoS frames only

	// The first byte of QoS control.
	isAggregate = 0x80
)

// snap is the LLC header that puts an EtherType in an 802.11 frame (RFC 1042).
var snap = []byte{0xaa, 0xaa, 0x03, 0x00, 0x00, 0x00}

// dot11 decodes a frame with no FCS. Some drivers pad the header to four bytes.
func (d *decoder) dot11(b []byte, padded bool) bool {
	if len(b) < 2 {
		return false
	}
	if b[0]&kindMask != kindData || b[1]&(isProtected|moreFragments) != 0 {
		return true
	}
	size, aggregate := dot11Size, false
	if b[1]&fourAddresses == fourAddresses {
		size += macSize
	}
	if b[0]&hasQoS != 0 {
		aggregate = size < len(b) && b[size]&isAggregate != 0
		size += qosSize
		if b[1]&hasHTControl != 0 {
			size += htControlSize
		}
	}
	if padded {
		size = align(size, 4)
	}
	switch {
	case size >= len(b):
		return false
	case b[offFragment]&0x0f != 0, !d.hop(b[offTransmitter:], b[offReceiver:]):
		return true
	case aggregate:
		return d.aggregate(b[size:])
	}
	return d.msdu(b[size:])
}

// meshControlSize tells from an MSDU's first byte how much 802.11s mesh control
// it starts with: six bytes, and up to two addresses. The QoS bit that announces
// mesh control means something else outside a mesh, but no mesh flags look like
// the start of an LLC header.
func meshControlSize(first byte) int {
	if first > 2 {
		return 0
	}
	return 6 + macSize*int(first)
}

func (d *decoder) msdu(b []byte) bool {
	start := meshControlSize(b[0])
	if len(b) < start+len(snap) {
		return false
	}
	return !bytes.HasPrefix(b[start:], snap) || d.typed(b[start+len(snap):])
}
