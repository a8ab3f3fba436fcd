package transfer

import (
	"crypto/subtle"
	"math/bits"

	"github.com/earshot-mesh/earshot/sublayer"
)

// planMixes returns frames that give every neighbour all of a chunk's segments,
// given those that each has. A frame is a bit for each segment to XOR together.
//
// A mix takes one gap from each neighbour that has the mix's other segments, so
// each decodes it at once, whatever other frames it misses. Losses are sparse, so
// that takes hardly more frames than the worst-off neighbour has gaps, and a
// router's processor does no more than XOR.
func planMixes(count uint8, haves []uint64, mixing bool) (frames []uint64) {
	last := uint64(1) << (count - 1) // it is short, and goes alone
	gaps := make([]uint64, len(haves))
	for i, have := range haves {
		gaps[i] = ^have & (last<<1 - 1)
	}
	for first := range gaps {
		for gaps[first] != 0 {
			mix := lowest(gaps[first])
			known := haves[first] &^ last // by all whom the mix serves so far
			for i := first + 1; i < len(gaps) && mixing && mix != last; i++ {
				if mix&^haves[i] == 0 {
					mix |= lowest(gaps[i] & known)
				}
				if serves(mix, haves[i], gaps[i]) {
					known &= haves[i]
				}
			}
			for i := range gaps {
				if serves(mix, haves[i], gaps[i]) {
					gaps[i] &^= mix
				}
			}
			frames = append(frames, mix)
		}
	}
	return frames
}

func lowest(set uint64) uint64 { return set & -set }

func serves(mix, have, gaps uint64) bool { return bits.OnesCount64(mix&^have) == 1 && mix&gaps != 0 }

// cutSegment puts one of planMixes' frames into f. A mix is made in scratch.
func cutSegment(f *sublayer.Frame, block []byte, mix uint64, scratch []byte) {
	f.Segment.Index, f.Segment.Mix = uint8(bits.TrailingZeros64(mix)), 0
	f.Body = block[int(f.Segment.Index)*f.Segment.Stride():]
	f.Body = f.Body[:min(len(f.Body), f.Segment.Stride())]
	if rest := mix &^ lowest(mix); rest != 0 {
		f.Body, f.Segment.Mix = append(scratch[:0], f.Body...), mix
		xorSegments(f.Body, block, rest)
	}
}

// xorSegments XORs into dst, itself a full segment, those
// of a block's full segments that are in a set.
func xorSegments(dst, block []byte, set uint64) {
	for ; set != 0; set &= set - 1 {
		subtle.XORBytes(dst, dst, block[bits.TrailingZeros64(set)*len(dst):])
	}
}
