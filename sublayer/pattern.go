package sublayer

// A Pattern matches the frames that have all its fields, so that a packet filter
// can tell them with no parser.
type Pattern []Field

// A Field is a big-endian number of 1, 2 or 4 bytes, at an offset in a frame.
type Field struct {
	Offset, Size int
	Value        uint32
}

// Chatter matches the commonest frames that are of no use to a bystander.
func Chatter() []Pattern {
	return []Pattern{{{offKind, 1, uint32(kindAck)}}, {{offKind, 1, uint32(KindCall)}}, {{offKind, 1, uint32(KindMap)}}}
}

// Segments matches those of one file on their way to a router, by a route of so
// many hops.
func Segments(file uint64, to RouterID, hops int) Pattern {
	const offFile = 7 // in the segment's header
	end := headerSize + 4*(hops+1)
	return Pattern{
		{offKind, 1, uint32(KindData)}, {offRouters, 1, uint32(hops + 1)}, {end - 4, 4, uint32(to)},
		{end + offFile, 4, uint32(file >> 32)}, {end + offFile + 4, 4, uint32(file)},
	}
}
