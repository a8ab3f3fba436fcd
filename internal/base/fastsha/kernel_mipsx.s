//go:build (mips || mipsle) && !purego

// SHA-256 for MIPS32r2, in the terms of FIPS 180-4, section 6.2.2.
//
// R1 to R8 are the working variables a to h. A round moves none of them: the next
// round is given the registers in another order. R9 to R16 hold the latest eight
// words of the schedule W, and the stack holds the latest sixteen.

#include "textflag.h"

#define T0	R17
#define T1	R18
#define X0	R19	// X0 and X1 take turns to hold b^c
#define X1	R20
#define OLD0	R21	// OLD0 and OLD1 take turns to hold W[t-16]
#define OLD1	R22
#define K	R24	// the constants of these sixteen rounds
#define DATA	R25

#define W(t)		(4+4*((t)&15))(R29)
#define LAST_K		68(R29)
#define DATA_END	72(R29)

// LOAD reads W[t] from the block. The pair MOVWL and MOVWR needs no alignment.
#ifdef GOARCH_mips
#define LOAD(t, w) \
	MOVWL	(4*t)(DATA), w; \
	MOVWR	(4*t+3)(DATA), w; \
	MOVW	w, W(t)
#else
#define LOAD(t, w) \
	MOVWL	(4*t+3)(DATA), w; \
	MOVWR	(4*t)(DATA), w; \
	WSBH	w, w; \
	ROTR	$16, w; \
	MOVW	w, W(t)
#endif

// MIX sets out to the XOR of two rotations of x and a last rotation or shift.
#define MIX(x, first, second, LAST, last, out) \
	ROTR	$first, x, out; \
	ROTR	$second, x, T1; \
	XOR	T1, out; \
	LAST	$last, x, T1; \
	XOR	T1, out

// EXPAND works out W[t] from W[t-2], W[t-7], W[t-15] and W[t-16].
#define EXPAND(t, w, w2, w7, w15, w16) \
	MOVW	W(t+1), w15; \
	MIX(w2, 17, 19, SRL, 10, w); \
	MIX(w15, 7, 18, SRL, 3, T0); \
	ADDU	T0, w; \
	ADDU	w7, w; \
	ADDU	w16, w; \
	MOVW	w, W(t)

// ROUND leaves the new e in d, and the new a in h. Ch is ((f^g)&e)^g, and Maj is
// ((a^b)&(b^c))^b, where this round's a^b is the next round's b^c.
#define ROUND(t, a, b, c, d, e, f, g, h, w, ab, bc) \
	MOVW	(4*t)(K), ab; \
	ADDU	w, h; \
	ADDU	ab, h; \
	MIX(e, 6, 11, ROTR, 25, T0); \
	ADDU	T0, h; \
	XOR	f, g, T0; \
	AND	e, T0; \
	XOR	g, T0; \
	ADDU	T0, h; \
	ADDU	h, d; \
	MIX(a, 2, 13, ROTR, 22, T0); \
	ADDU	T0, h; \
	XOR	a, b, ab; \
	AND	ab, bc; \
	XOR	b, bc; \
	ADDU	bc, h

// func compress(s *state, blocks []byte)
TEXT ·compress(SB), 0, $72-16
	MOVW	blocks_base+4(FP), DATA
	MOVW	blocks_len+8(FP), T0
	ADDU	DATA, T0
	MOVW	T0, DATA_END
	MOVW	$·roundConstants+192(SB), T0
	MOVW	T0, LAST_K
	MOVW	s+0(FP), T0
	MOVW	0(T0), R1
	MOVW	4(T0), R2
	MOVW	8(T0), R3
	MOVW	12(T0), R4
	MOVW	16(T0), R5
	MOVW	20(T0), R6
	MOVW	24(T0), R7
	MOVW	28(T0), R8

block:
	MOVW	$·roundConstants(SB), K
	XOR	R2, R3, X1
	LOAD(0, R9)
	ROUND(0, R1, R2, R3, R4, R5, R6, R7, R8, R9, X0, X1)
	LOAD(1, R10)
	ROUND(1, R8, R1, R2, R3, R4, R5, R6, R7, R10, X1, X0)
	LOAD(2, R11)
	ROUND(2, R7, R8, R1, R2, R3, R4, R5, R6, R11, X0, X1)
	LOAD(3, R12)
	ROUND(3, R6, R7, R8, R1, R2, R3, R4, R5, R12, X1, X0)
	LOAD(4, R13)
	ROUND(4, R5, R6, R7, R8, R1, R2, R3, R4, R13, X0, X1)
	LOAD(5, R14)
	ROUND(5, R4, R5, R6, R7, R8, R1, R2, R3, R14, X1, X0)
	LOAD(6, R15)
	ROUND(6, R3, R4, R5, R6, R7, R8, R1, R2, R15, X0, X1)
	LOAD(7, R16)
	ROUND(7, R2, R3, R4, R5, R6, R7, R8, R1, R16, X1, X0)
	LOAD(8, R9)
	ROUND(8, R1, R2, R3, R4, R5, R6, R7, R8, R9, X0, X1)
	LOAD(9, R10)
	ROUND(9, R8, R1, R2, R3, R4, R5, R6, R7, R10, X1, X0)
	LOAD(10, R11)
	ROUND(10, R7, R8, R1, R2, R3, R4, R5, R6, R11, X0, X1)
	LOAD(11, R12)
	ROUND(11, R6, R7, R8, R1, R2, R3, R4, R5, R12, X1, X0)
	LOAD(12, R13)
	ROUND(12, R5, R6, R7, R8, R1, R2, R3, R4, R13, X0, X1)
	LOAD(13, R14)
	ROUND(13, R4, R5, R6, R7, R8, R1, R2, R3, R14, X1, X0)
	LOAD(14, R15)
	ROUND(14, R3, R4, R5, R6, R7, R8, R1, R2, R15, X0, X1)
	LOAD(15, R16)
	ROUND(15, R2, R3, R4, R5, R6, R7, R8, R1, R16, X1, X0)
	MOVW	W(0), OLD0

sixteen:
	ADDU	$64, K
	EXPAND(0, R9, R15, R10, OLD1, OLD0)
	ROUND(0, R1, R2, R3, R4, R5, R6, R7, R8, R9, X0, X1)
	EXPAND(1, R10, R16, R11, OLD0, OLD1)
	ROUND(1, R8, R1, R2, R3, R4, R5, R6, R7, R10, X1, X0)
	EXPAND(2, R11, R9, R12, OLD1, OLD0)
	ROUND(2, R7, R8, R1, R2, R3, R4, R5, R6, R11, X0, X1)
	EXPAND(3, R12, R10, R13, OLD0, OLD1)
	ROUND(3, R6, R7, R8, R1, R2, R3, R4, R5, R12, X1, X0)
	EXPAND(4, R13, R11, R14, OLD1, OLD0)
	ROUND(4, R5, R6, R7, R8, R1, R2, R3, R4, R13, X0, X1)
	EXPAND(5, R14, R12, R15, OLD0, OLD1)
	ROUND(5, R4, R5, R6, R7, R8, R1, R2, R3, R14, X1, X0)
	EXPAND(6, R15, R13, R16, OLD1, OLD0)
	ROUND(6, R3, R4, R5, R6, R7, R8, R1, R2, R15, X0, X1)
	EXPAND(7, R16, R14, R9, OLD0, OLD1)
	ROUND(7, R2, R3, R4, R5, R6, R7, R8, R1, R16, X1, X0)
	EXPAND(8, R9, R15, R10, OLD1, OLD0)
	ROUND(8, R1, R2, R3, R4, R5, R6, R7, R8, R9, X0, X1)
	EXPAND(9, R10, R16, R11, OLD0, OLD1)
	ROUND(9, R8, R1, R2, R3, R4, R5, R6, R7, R10, X1, X0)
	EXPAND(10, R11, R9, R12, OLD1, OLD0)
	ROUND(10, R7, R8, R1, R2, R3, R4, R5, R6, R11, X0, X1)
	EXPAND(11, R12, R10, R13, OLD0, OLD1)
	ROUND(11, R6, R7, R8, R1, R2, R3, R4, R5, R12, X1, X0)
	EXPAND(12, R13, R11, R14, OLD1, OLD0)
	ROUND(12, R5, R6, R7, R8, R1, R2, R3, R4, R13, X0, X1)
	EXPAND(13, R14, R12, R15, OLD0, OLD1)
	ROUND(13, R4, R5, R6, R7, R8, R1, R2, R3, R14, X1, X0)
	EXPAND(14, R15, R13, R16, OLD1, OLD0)
	ROUND(14, R3, R4, R5, R6, R7, R8, R1, R2, R15, X0, X1)
	EXPAND(15, R16, R14, R9, OLD0, OLD1)
	ROUND(15, R2, R3, R4, R5, R6, R7, R8, R1, R16, X1, X0)
	MOVW	LAST_K, T0
	BNE	K, T0, sixteen

	MOVW	s+0(FP), T0
	MOVW	0(T0), R9
	MOVW	4(T0), R10
	MOVW	8(T0), R11
	MOVW	12(T0), R12
	MOVW	16(T0), R13
	MOVW	20(T0), R14
	MOVW	24(T0), R15
	MOVW	28(T0), R16
	ADDU	R9, R1
	ADDU	R10, R2
	ADDU	R11, R3
	ADDU	R12, R4
	ADDU	R13, R5
	ADDU	R14, R6
	ADDU	R15, R7
	ADDU	R16, R8
	MOVW	R1, 0(T0)
	MOVW	R2, 4(T0)
	MOVW	R3, 8(T0)
	MOVW	R4, 12(T0)
	MOVW	R5, 16(T0)
	MOVW	R6, 20(T0)
	MOVW	R7, 24(T0)
	MOVW	R8, 28(T0)
	MOVW	DATA_END, T0
	ADDU	$64, DATA
	BNE	DATA, T0, block
	RET

// func rotateRight(word uint32) uint32
TEXT ·rotateRight(SB), NOSPLIT, $0-8
	MOVW	word+0(FP), R1
	ROTR	$1, R1
	MOVW	R1, ret+4(FP)
	RET
