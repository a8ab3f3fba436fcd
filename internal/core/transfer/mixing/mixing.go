// Package mixing repairs different gaps at several listeners with one frame, which
// is the XOR of several segments. A set of segments is a bit for each.
package mixing

import (
	"math/bits"
	"time"
)

// Gather is how long a provider lets wants for gaps gather, to answer them together.
const Gather = 15 * time.Millisecond

// Plan returns frames that give every listener all of a chunk's segments, given the
// set that each has. A frame is the set of segments to XOR together.
//
// A frame takes one gap from each listener that has the frame's other segments. So
// each decodes it at once, whatever other frames it misses. Losses are sparse, so
// this takes hardly more frames than the worst-off listener has gaps.
func Plan(count uint8, haves []uint64) (frames []uint64) {
	last := uint64(1) << (count - 1) // it is shorter than the rest, so it goes alone
	gaps := make([]uint64, len(haves))
	for i, have := range haves {
		gaps[i] = ^have & (last<<1 - 1)
	}
	for first := range gaps {
		for gaps[first] != 0 {
			frame := lowest(gaps[first])
			known := haves[first] &^ last // by all whom the frame serves so far
			for i := first + 1; i < len(gaps) && frame != last; i++ {
				if frame&^haves[i] == 0 {
					frame |= lowest(gaps[i] & known)
				}
				if serves(frame, haves[i], gaps[i]) {
					known &= haves[i]
				}
			}
			for i := range gaps {
				if serves(frame, haves[i], gaps[i]) {
					gaps[i] &^= frame
				}
			}
			frames = append(frames, frame)
		}
	}
	return frames
}

func lowest(set uint64) uint64 { return set & -set }

func serves(frame, have, gaps uint64) bool {
	return bits.OnesCount64(frame&^have) == 1 && frame&gaps != 0
}
