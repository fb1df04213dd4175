//go:build !purego && !race

#include "textflag.h"

// The non-temporal hint keeps the passing rows from pushing the weights out of the cache.
//
// func prefetchRow(index *int32, value *float64, entries int)
TEXT ·prefetchRow(SB), NOSPLIT, $0-24
	MOVQ index+0(FP), SI
	MOVQ value+8(FP), DI
	MOVQ entries+16(FP), CX

sixteen:
	PREFETCHNTA (SI)
	PREFETCHNTA (DI)
	PREFETCHNTA 64(DI)
	ADDQ        $64, SI
	ADDQ        $128, DI
	SUBQ        $16, CX
	CMPQ        CX, $-8
	JGT         sixteen
	RET

// func prefetchBytes(start unsafe.Pointer, size int)
TEXT ·prefetchBytes(SB), NOSPLIT, $0-16
	MOVQ start+0(FP), SI
	MOVQ size+8(FP), CX

line:
	PREFETCHT0 (SI)
	ADDQ       $64, SI
	SUBQ       $64, CX
	JGE        line
	RET

// func prefetchOwned(start unsafe.Pointer, size int)
TEXT ·prefetchOwned(SB), NOSPLIT, $0-16
	MOVQ start+0(FP), SI
	MOVQ size+8(FP), CX

line:
	BYTE $0x0f; BYTE $0x0d; BYTE $0x0e // PREFETCHW (SI), which the assembler lacks
	ADDQ $64, SI
	SUBQ $64, CX
	JGE  line
	RET
