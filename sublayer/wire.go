package sublayer

import (
	"encoding/binary"
	"errors"
	"math"
	"math/bits"
)

const (
	version = 1

	// Offsets in the header that every frame has. The route follows it.
	offKind, offFlags, offRouters, offHop, offSeq, offAck = 1, 2, 3, 4, 5, 9

	headerSize        = 11
	segmentHeaderSize = 21
	mixSize           = 8
	tagSize           = 8
	maxFrame          = headerSize + 4*(MaxHops+1) + segmentHeaderSize + MaxBody + tagSize

	flagAckNow = 1 << 0
	flagGroup  = 1 << 1
	flagRepair = 1 << 2
	flagMix    = 1 << 3
	flagLong   = 1 << 4
)

var (
	errTruncated = errors.New("frame is cut short")
	errTooLong   = errors.New("frame's body is too long")
	errVersion   = errors.New("frame is of another protocol version")
	errRoute     = errors.New("frame's route is impossible")
	errMix       = errors.New("a mixed segment is full, and goes one hop")
	errSegment   = errors.New("frame's segment lies outside its chunk")
)

var be = binary.BigEndian

// Parse decodes the datagram b into f without checking its tag. It reuses
// f.Route, and leaves f.Body pointing into b.
func (f *Frame) Parse(b []byte) error {
	if len(b) > 0 && b[0] != version {
		return errVersion
	}
	if len(b) < headerSize+tagSize || len(b) < bodyOffset(b)+tagSize {
		return errTruncated
	}
	flags := b[offFlags]
	*f = Frame{
		Kind:   Kind(b[offKind]),
		Route:  f.Route[:0],
		Hop:    int(b[offHop]),
		Seq:    be.Uint32(b[offSeq:]),
		Group:  flags&flagGroup != 0,
		Body:   b[bodyOffset(b) : len(b)-tagSize],
		ack:    be.Uint16(b[offAck:]),
		ackNow: flags&flagAckNow != 0,
	}
	rest := b[headerSize:]
	for range b[offRouters] {
		f.Route = append(f.Route, RouterID(be.Uint32(rest)))
		rest = rest[4:]
	}
	if f.Kind == KindData {
		f.Segment = Segment{
			Counter:    rest[0],
			Popularity: math.Float32frombits(uint32(be.Uint16(rest[1:])) << 16),
			Deficit:    int16(be.Uint16(rest[3:])),
			Size:       unpackSize(be.Uint16(rest[5:])),
			File:       be.Uint64(rest[7:]),
			Chunk:      be.Uint32(rest[15:]),
			Index:      rest[19],
			Count:      rest[20],
			Repair:     flags&flagRepair != 0,
			Long:       flags&flagLong != 0,
		}
		if flags&flagMix != 0 {
			f.Segment.Mix = be.Uint64(rest[segmentHeaderSize:])
		}
	}
	return f.check()
}

// check holds frames, coming and going, to the limits of the format.
func (f *Frame) check() error {
	needed := f.Hop + 2 // routers in the route, up to the receiver
	if f.Kind == kindBeacon {
		needed-- // it is addressed to nobody
	}
	if needed > len(f.Route) || len(f.Route) > MaxHops+1 {
		return errRoute
	}
	mayBeLong := f.Kind == KindData && f.Route.Hops() <= LongHops
	wronglyLong := f.Segment.Long && !mayBeLong
	if len(f.Body) > f.Segment.Stride() || wronglyLong {
		return errTooLong
	}
	if f.Kind != KindData {
		return nil
	}
	s := &f.Segment
	full, last := len(f.Body) == s.Stride(), s.Index+1 == s.Count
	mixable := full && len(f.Route) == 2
	switch {
	case s.Index >= s.Count || s.Count > MaxSegments || s.Mix>>(s.Count-1) != 0:
		return errSegment
	case s.Mix != 0 && !mixable:
		return errMix
	case len(f.Body) == 0, !full && !last:
		return errTruncated
	}
	return nil
}

// appendTo encodes f, leaving room for the tag.
func (f *Frame) appendTo(b []byte) []byte {
	flags := flagIf(f.ackNow, flagAckNow) | flagIf(f.Group, flagGroup) | flagIf(f.Segment.Repair, flagRepair) |
		flagIf(f.Segment.Mix != 0, flagMix) | flagIf(f.Segment.Long, flagLong)
	b = append(b, version, byte(f.Kind), flags, byte(len(f.Route)), byte(f.Hop))
	b = be.AppendUint32(b, f.Seq)
	b = be.AppendUint16(b, f.ack)
	for _, id := range f.Route {
		b = be.AppendUint32(b, uint32(id))
	}
	if s := &f.Segment; f.Kind == KindData {
		b = append(b, s.Counter)
		b = be.AppendUint16(b, uint16(math.Float32bits(s.Popularity)>>16))
		b = be.AppendUint16(b, uint16(s.Deficit))
		b = be.AppendUint16(b, packSize(s.Size))
		b = be.AppendUint64(b, s.File)
		b = be.AppendUint32(b, s.Chunk)
		b = append(b, s.Index, s.Count)
		if s.Mix != 0 {
			b = be.AppendUint64(b, s.Mix)
		}
	}
	b = append(b, f.Body...)
	return append(b, make([]byte, tagSize)...)
}

func flagIf(set bool, flag byte) byte {
	if set {
		return flag
	}
	return 0
}

func bodyOffset(b []byte) int {
	n := headerSize + 4*int(b[offRouters])
	if Kind(b[offKind]) == KindData {
		n += segmentHeaderSize
		if b[offFlags]&flagMix != 0 {
			n += mixSize
		}
	}
	return n
}

// A size travels as eleven bits shifted left by up to 31, which reaches 4 TB.
// It takes no floating point, which most routers lack.
const sizeBits = 11

func packSize(size int64) uint16 {
	const largest = (1<<sizeBits - 1) << 31
	n := uint64(min(max(size, 0), largest))
	for shift := max(bits.Len64(n)-sizeBits, 0); ; shift++ {
		if up := (n + 1<<shift - 1) >> shift; up < 1<<sizeBits {
			return uint16(shift)<<sizeBits | uint16(up)
		}
	}
}

func unpackSize(v uint16) int64 {
	return int64(v&(1<<sizeBits-1)) << (v >> sizeBits)
}
