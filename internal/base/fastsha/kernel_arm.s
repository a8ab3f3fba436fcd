//go:build arm.7 && !purego

// SHA-256 for ARMv7, in the terms of FIPS 180-4, section 6.2.2.
//
// R0 to R7 are the working variables a to h. A round moves none of them: the next
// round is given the registers in another order. The stack holds the latest sixteen
// words of the schedule W.

#define T0	R8	// brings W[t] to its round
#define T1	R9
#define X0	R11	// X0 and X1 take turns to hold b^c
#define X1	R12
#define K	R14	// the next round's constant

// The assembler uses R11 for large constants and offsets, so the rounds have none.

#define W(t)		(4+4*((t)&15))(R13)
#define K_END		68(R13)
#define DATA		72(R13)
#define DATA_END	76(R13)

// LOAD reads W[t] from the block, which T1 points to. ARMv7 needs no alignment.
#define LOAD(t) \
	MOVW	(4*t)(T1), T0; \
	REV	T0, T0; \
	MOVW	T0, W(t)

// EXPAND works out W[t] from W[t-2], W[t-7], W[t-15] and W[t-16].
#define EXPAND(t, spare) \
	MOVW	W(t+14), T1; \
	MOVW	W(t+1), spare; \
	MOVW	T1@>17, T0; \
	EOR	T1@>19, T0; \
	EOR	T1>>10, T0; \
	MOVW	spare@>7, T1; \
	EOR	spare@>18, T1; \
	EOR	spare>>3, T1; \
	MOVW	W(t+9), spare; \
	ADD	T1, T0; \
	MOVW	W(t), T1; \
	ADD	spare, T0; \
	ADD	T1, T0; \
	MOVW	T0, W(t)

// ROUND leaves the new e in d, and the new a in h. Ch is ((f^g)&e)^g, and Maj is
// ((a^b)&(b^c))^b, where this round's a^b is the next round's b^c. The three rotations
// of each Σ share their smallest, which the addition makes for free.
#define ROUND(a, b, c, d, e, f, g, h, ab, bc) \
	MOVW.P	4(K), ab; \
	ADD	T0, h; \
	EOR	e@>(11-6), e, T0; \
	ADD	ab, h; \
	EOR	e@>(25-6), T0; \
	EOR	f, g, ab; \
	ADD	T0@>6, h; \
	AND	e, ab; \
	EOR	g, ab; \
	EOR	a@>(13-2), a, T0; \
	ADD	ab, h; \
	EOR	a@>(22-2), T0; \
	ADD	h, d; \
	EOR	a, b, ab; \
	ADD	T0@>2, h; \
	AND	ab, bc; \
	EOR	b, bc; \
	ADD	bc, h

// func compress(s *state, blocks []byte)
TEXT ·compress(SB), 0, $76-16
	MOVW	blocks_base+4(FP), T1
	MOVW	blocks_len+8(FP), T0
	ADD	T1, T0
	MOVW	T0, DATA_END
	MOVW	$·roundConstants+256(SB), K
	MOVW	K, K_END
	MOVW	s+0(FP), T0
	MOVM.IA	(T0), [R0-R7]

block:
	SUB	$256, K
	EOR	R1, R2, X1
	LOAD(0)
	ROUND(R0, R1, R2, R3, R4, R5, R6, R7, X0, X1)
	LOAD(1)
	ROUND(R7, R0, R1, R2, R3, R4, R5, R6, X1, X0)
	LOAD(2)
	ROUND(R6, R7, R0, R1, R2, R3, R4, R5, X0, X1)
	LOAD(3)
	ROUND(R5, R6, R7, R0, R1, R2, R3, R4, X1, X0)
	LOAD(4)
	ROUND(R4, R5, R6, R7, R0, R1, R2, R3, X0, X1)
	LOAD(5)
	ROUND(R3, R4, R5, R6, R7, R0, R1, R2, X1, X0)
	LOAD(6)
	ROUND(R2, R3, R4, R5, R6, R7, R0, R1, X0, X1)
	LOAD(7)
	ROUND(R1, R2, R3, R4, R5, R6, R7, R0, X1, X0)
	LOAD(8)
	ROUND(R0, R1, R2, R3, R4, R5, R6, R7, X0, X1)
	LOAD(9)
	ROUND(R7, R0, R1, R2, R3, R4, R5, R6, X1, X0)
	LOAD(10)
	ROUND(R6, R7, R0, R1, R2, R3, R4, R5, X0, X1)
	LOAD(11)
	ROUND(R5, R6, R7, R0, R1, R2, R3, R4, X1, X0)
	LOAD(12)
	ROUND(R4, R5, R6, R7, R0, R1, R2, R3, X0, X1)
	LOAD(13)
	ROUND(R3, R4, R5, R6, R7, R0, R1, R2, X1, X0)
	LOAD(14)
	ROUND(R2, R3, R4, R5, R6, R7, R0, R1, X0, X1)
	LOAD(15)
	ROUND(R1, R2, R3, R4, R5, R6, R7, R0, X1, X0)
	ADD	$64, T1
	MOVW	T1, DATA

sixteen:
	EXPAND(0, X0)
	ROUND(R0, R1, R2, R3, R4, R5, R6, R7, X0, X1)
	EXPAND(1, X1)
	ROUND(R7, R0, R1, R2, R3, R4, R5, R6, X1, X0)
	EXPAND(2, X0)
	ROUND(R6, R7, R0, R1, R2, R3, R4, R5, X0, X1)
	EXPAND(3, X1)
	ROUND(R5, R6, R7, R0, R1, R2, R3, R4, X1, X0)
	EXPAND(4, X0)
	ROUND(R4, R5, R6, R7, R0, R1, R2, R3, X0, X1)
	EXPAND(5, X1)
	ROUND(R3, R4, R5, R6, R7, R0, R1, R2, X1, X0)
	EXPAND(6, X0)
	ROUND(R2, R3, R4, R5, R6, R7, R0, R1, X0, X1)
	EXPAND(7, X1)
	ROUND(R1, R2, R3, R4, R5, R6, R7, R0, X1, X0)
	EXPAND(8, X0)
	ROUND(R0, R1, R2, R3, R4, R5, R6, R7, X0, X1)
	EXPAND(9, X1)
	ROUND(R7, R0, R1, R2, R3, R4, R5, R6, X1, X0)
	EXPAND(10, X0)
	ROUND(R6, R7, R0, R1, R2, R3, R4, R5, X0, X1)
	EXPAND(11, X1)
	ROUND(R5, R6, R7, R0, R1, R2, R3, R4, X1, X0)
	EXPAND(12, X0)
	ROUND(R4, R5, R6, R7, R0, R1, R2, R3, X0, X1)
	EXPAND(13, X1)
	ROUND(R3, R4, R5, R6, R7, R0, R1, R2, X1, X0)
	EXPAND(14, X0)
	ROUND(R2, R3, R4, R5, R6, R7, R0, R1, X0, X1)
	EXPAND(15, X1)
	ROUND(R1, R2, R3, R4, R5, R6, R7, R0, X1, X0)
	MOVW	K_END, T0
	CMP	K, T0
	BNE	sixteen

	MOVW	s+0(FP), T0
	MOVW	0(T0), T1
	ADD	T1, R0
	MOVW	4(T0), T1
	ADD	T1, R1
	MOVW	8(T0), T1
	ADD	T1, R2
	MOVW	12(T0), T1
	ADD	T1, R3
	MOVW	16(T0), T1
	ADD	T1, R4
	MOVW	20(T0), T1
	ADD	T1, R5
	MOVW	24(T0), T1
	ADD	T1, R6
	MOVW	28(T0), T1
	ADD	T1, R7
	MOVM.IA	[R0-R7], (T0)
	MOVW	DATA, T1
	MOVW	DATA_END, T0
	CMP	T1, T0
	BNE	block
	RET
