//go:build (mips || mipsle) && !purego

package fastsha

// Go also runs on the first revision of MIPS32, which takes the kernel's rotations
// for shifts, and would give wrong hashes in silence.
var haveKernel = rotateRight(1) != 0

func rotateRight(word uint32) uint32
