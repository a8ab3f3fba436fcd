package sniff

import (
	"slices"

	"github.com/gopacket/gopacket/layers"
	"golang.org/x/net/bpf"

	"github.com/earshot-mesh/earshot/sublayer"
)

// maxFiltered is how many of Options.Own the kernel compares. The decoder
// compares them all.
const maxFiltered = 16

// filter returns a program that spares the daemon other people's traffic. It
// follows the decoder's steps, and leaves to the decoder what a program with no
// loops cannot read: A-MSDUs, and frames wrapped unusually often.
func filter(link layers.LinkType, o *Options, ignored []sublayer.Pattern) program {
	start := join(program{bpf.LoadConstant{Dst: bpf.RegX}}, filterHop(o, macSize, 0), advance(2*macSize))
	if link == layers.LinkTypeIEEE80211Radio {
		start = join(skipRadiotap(), filterDot11(o), skipToEtherType())
	}
	return join(
		start,
		skipTag(), skipTag(), skipBatman(), skipTag(), skipTag(),
		filterIP(o.port(), ignored),
	)
}

func filterHop(o *Options, transmitter, receiver int) program {
	if !o.OthersOnly {
		return nil
	}
	p := join(load(receiver, 1), when(bpf.JumpBitsSet, groupBit, drop))
	for _, own := range o.Own[:min(len(o.Own), maxFiltered)] {
		if len(own) == macSize {
			p = join(p, whenSix(receiver, own, drop), whenSix(transmitter, own, drop))
		}
	}
	return p
}

// skipRadiotap reads a little-endian length, which BPF must do byte by byte.
func skipRadiotap() program {
	return program{
		bpf.LoadAbsolute{Off: 3, Size: 1}, bpf.ALUOpConstant{Op: bpf.ALUOpShiftLeft, Val: 8}, bpf.TAX{},
		bpf.LoadAbsolute{Off: 2, Size: 1}, bpf.ALUOpX{Op: bpf.ALUOpOr}, bpf.TAX{},
	}
}

// filterDot11 keeps data frames in the clear, and moves past their QoS control.
func filterDot11(o *Options) program {
	return join(
		load(0, 1), program{bpf.StoreScratch{Src: bpf.RegA}},
		mask(kindMask), when(bpf.JumpNotEqual, kindData, drop),
		load(1, 1), when(bpf.JumpBitsSet, isProtected|moreFragments, drop),
		filterHop(o, offTransmitter, offReceiver),
		load(1, 1), mask(fourAddresses), when(bpf.JumpEqual, fourAddresses, advance(macSize)),
		advance(dot11Size),
		program{bpf.LoadScratch{Dst: bpf.RegA}}, when(bpf.JumpBitsSet, hasQoS,
			load(0, 1), when(bpf.JumpBitsSet, isAggregate, accept),
			advance(qosSize)),
	)
}

// skipToEtherType looks for the LLC header. HT control, padding and mesh
// control may each precede it, and all have even sizes.
func skipToEtherType() program {
	const farthest = htControlSize + 2 + 6 + 2*macSize
	p := drop
	for offset := farthest; offset >= 0; offset -= 2 {
		p = join(whenSix(offset, snap, advance(offset+len(snap)), jumpOver(p)), p)
	}
	return p
}

func skipTag() program {
	skip := advance(tagSize)
	return join(
		load(0, 2), program{bpf.JumpIf{Cond: bpf.JumpEqual, Val: typeTag, SkipTrue: 1}},
		when(bpf.JumpEqual, typeServiceTag, skip),
	)
}

func skipBatman() program {
	p := drop
	for _, h := range batmanHeaders {
		p = join(when(bpf.JumpEqual, uint32(h.start), advance(2+int(h.size)+2*macSize), jumpOver(p)), p)
	}
	return join(load(0, 2), when(bpf.JumpEqual, typeBatman, load(2, 2), p))
}

// filterIP gives the verdict, with X at an EtherType.
func filterIP(port uint16, ignored []sublayer.Pattern) program {
	const ip = 2
	udpAt := func(offset int, ignored ...sublayer.Pattern) program {
		return join(load(offset+2, 2), when(bpf.JumpNotEqual, uint32(port), drop), dropMatches(offset+udpSize, ignored), accept)
	}
	return join(
		load(0, 2),
		when(bpf.JumpEqual, typeIPv6,
			load(ip+6, 1), when(bpf.JumpNotEqual, protocolUDP, drop),
			udpAt(ip+ipv6Size, ignored...)),
		when(bpf.JumpEqual, typeIPv4,
			load(ip+9, 1), when(bpf.JumpNotEqual, protocolUDP, drop),
			load(ip+6, 2), when(bpf.JumpBitsSet, ipv4Fragment, drop),
			load(ip, 1), mask(0x0f),
			program{bpf.ALUOpConstant{Op: bpf.ALUOpMul, Val: 4}, bpf.ALUOpX{Op: bpf.ALUOpAdd}, bpf.TAX{}},
			udpAt(ip)),
		when(bpf.JumpEqual, typeTag, accept),
		when(bpf.JumpEqual, typeServiceTag, accept),
		when(bpf.JumpEqual, typeBatman, accept),
		drop,
	)
}

// dropMatches looks at a datagram's payload, which lies at an offset.
func dropMatches(offset int, patterns []sublayer.Pattern) (p program) {
	for _, pattern := range patterns {
		test := drop
		for _, f := range slices.Backward(pattern) {
			test = join(load(offset+f.Offset, f.Size), when(bpf.JumpEqual, f.Value, test))
		}
		p = join(p, test)
	}
	return p
}
