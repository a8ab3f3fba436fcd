package sublayer

import "strconv"

// Constants of the protocol.
const (
	// Port is the UDP port on which routers talk.
	Port = 8747
	// MaxHops is the length of the longest route.
	MaxHops = 32
	// MaxBody is the most that a frame carries on any route. With the longest, it
	// fills an MTU of 1500.
	MaxBody = 1280
	// LongBody is what a segment carries on a short route.
	LongBody = 1368
	// LongHops is the longest route that leaves room for that.
	LongHops = 10
	// MaxSegments is the most segments into which a chunk is cut.
	MaxSegments = 64
)

// A Kind says what a frame's body is. Relays forward kinds that they do not
// know, so that a later release can add more.
type Kind uint8

// Kinds below KindData belong to one link, and never reach a Handler.
const (
	kindBeacon   Kind = 1
	kindGreeting Kind = 2
	kindAck      Kind = 3
	kindPing     Kind = 4

	KindData Kind = 16 // a segment of a chunk
	KindMap  Kind = 17 // a piece of the mesh map
	KindWant Kind = 18 // a message about a transfer, which relays read
	KindCall Kind = 19 // a request or reply between the ends of a route
)

var kindNames = map[Kind]string{
	kindBeacon: "beacon", kindGreeting: "greeting", kindAck: "ack", kindPing: "ping",
	KindData: "data", KindMap: "map", KindWant: "want", KindCall: "call", 24: "echo",
}

// String returns the kind's name in the protocol's description.
func (k Kind) String() string {
	if name, ok := kindNames[k]; ok {
		return name
	}
	return "kind-" + strconv.Itoa(int(k))
}

// A Frame is one datagram of the sub-layer.
type Frame struct {
	Kind  Kind
	Route Route
	// Hop is the index in Route of the router that transmitted the frame.
	Hop int
	// Seq numbers the frame on its link.
	Seq uint32
	// Group is set if the frame was sent to all neighbours. On a segment given to
	// Send, it asks for that: see Layer.Audience.
	Group bool
	// Segment is meaningful in frames of KindData only.
	Segment Segment
	Body    []byte

	ack    uint16 // low bits of the Seq that the transmitter expects next
	ackNow bool
}

// A Segment places a data frame's body in a file, and tells every router that
// hears it enough to decide whether to keep a copy.
type Segment struct {
	File  uint64 // the first eight bytes of the file's id
	Chunk uint32
	Index uint8 // of this segment in the chunk
	Count uint8 // of segments in the chunk

	// Counter is the cache-counter: copies taken on the route so far.
	Counter uint8
	// Popularity is p_i, the file's share of all requests, to two digits.
	Popularity float32
	// Deficit is D_i, the copies that the file is short of its target.
	Deficit int16
	// Size is the file's size rounded up to three digits, or 0 if not yet known.
	Size int64
	// Repair marks a segment that repairs a neighbour's copy. It starts no new one.
	Repair bool
	// Long is set if the chunk was cut at LongBody, and not at MaxBody.
	Long bool
	// Mix, if not 0, has a bit for each of the full segments whose XOR the body is.
	// A router that lacks just one of them gains it.
	Mix uint64
}

// Stride is the size of each of the chunk's segments but the last.
func (s *Segment) Stride() int {
	if s.Long {
		return LongBody
	}
	return MaxBody
}

// Transmitter is the router that put f on the air.
func (f *Frame) Transmitter() RouterID { return f.Route[f.Hop] }

// Arrived reports whether f has reached the end of its route.
func (f *Frame) Arrived() bool { return f.Hop+2 == len(f.Route) }

// Back returns a new route from f's receiver to its source.
func (f *Frame) Back() Route { return f.Route[:f.Hop+2].Reversed() }
