package sniff

import (
	"math"
	"slices"

	"golang.org/x/net/bpf"
)

// A program is a piece of classic BPF. The pieces here keep the offset of the
// current header in register X. A load past the frame's end drops the frame.
type program []bpf.Instruction

var (
	accept = program{bpf.RetConstant{Val: math.MaxInt32}}
	drop   = program{bpf.RetConstant{Val: 0}}
)

func join(pieces ...program) program { return slices.Concat(pieces...) }

// load puts in A the size bytes that lie at an offset in the current header.
func load(offset, size int) program {
	return program{bpf.LoadIndirect{Off: uint32(offset), Size: size}}
}

func mask(bits uint32) program { return program{bpf.ALUOpConstant{Op: bpf.ALUOpAnd, Val: bits}} }

// advance adds n to X, and overwrites A.
func advance(n int) program {
	return program{bpf.TXA{}, bpf.ALUOpConstant{Op: bpf.ALUOpAdd, Val: uint32(n)}, bpf.TAX{}}
}

// when runs body if A passes the test against value.
func when(test bpf.JumpTest, value uint32, body ...program) program {
	block := join(body...)
	if len(block) > math.MaxUint8 {
		panic("sniff: a filter's block is too long to jump over")
	}
	return join(program{bpf.JumpIf{Cond: test, Val: value, SkipFalse: uint8(len(block))}}, block)
}

// whenSix runs body if the six bytes at offset equal b.
func whenSix(offset int, b []byte, body ...program) program {
	return join(load(offset, 4), when(bpf.JumpEqual, be.Uint32(b),
		load(offset+4, 2), when(bpf.JumpEqual, uint32(be.Uint16(b[4:])), body...)))
}

// jumpOver skips the rest of a choice among cases.
func jumpOver(rest program) program { return program{bpf.Jump{Skip: uint32(len(rest))}} }
