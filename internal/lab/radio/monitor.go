package radio

import "encoding/binary"

// Radiotap.
const (
	radiotapLen    = 14
	radiotapFields = 1<<1 | 1<<2 | 1<<3 // Flags, rate and channel.
	channelMHz     = 2412
	channelFlags   = 0x0040 | 0x0080 // OFDM, 2 GHz.
)

// IEEE 802.11.
const (
	typeQoSData = 0x88

	flagToDS   = 0x01
	flagFromDS = 0x02
	flagRetry  = 0x08

	qosNoAck       = 0x0020
	qosMeshControl = 0x0100

	meshTTL = 31
	llcSNAP = "\xaa\xaa\x03\x00\x00\x00"
)

// appendMonitorFrame appends f as a monitor interface shows 802.11s: with
// three addresses for a group, four for unicast, and no FCS.
func appendMonitorFrame(b []byte, f Frame, mbits float64) []byte {
	le := binary.LittleEndian
	dst, src, typeAndPayload := f.Data[:6], f.Data[6:12], f.Data[12:]

	b = le.AppendUint16(append(b, 0, 0), radiotapLen)
	b = le.AppendUint32(b, radiotapFields)
	b = append(b, 0, byte(min(2*mbits, 255)))
	b = le.AppendUint16(le.AppendUint16(b, channelMHz), channelFlags)

	flags, third, fourth, qos := byte(flagToDS|flagFromDS), dst, src, uint16(qosMeshControl)
	if f.To == Group {
		flags, third, fourth, qos = flagFromDS, src, nil, qos|qosNoAck
	}
	if f.retry {
		flags |= flagRetry
	}
	b = append(b, typeQoSData, flags, 0, 0)
	b = append(appendMAC(append(b, dst...), f.From), third...)
	b = le.AppendUint16(b, uint16(f.sequence<<4))
	b = le.AppendUint16(append(b, fourth...), qos)

	b = le.AppendUint32(append(b, 0, meshTTL), f.sequence)
	return append(append(b, llcSNAP...), typeAndPayload...)
}
