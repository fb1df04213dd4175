//go:build !purego

#include "textflag.h"

// func Prefetch(index []int32, value []float64)
TEXT ·Prefetch(SB), NOSPLIT, $0-48
	MOVQ index_base+0(FP), SI
	MOVQ value_base+24(FP), DI
	MOVQ index_len+8(FP), CX

	// Past this many entries the hardware has noticed the stream by itself.
	MOVQ    $320, AX
	CMPQ    CX, AX
	CMOVQGT AX, CX

sixteen:
	PREFETCHT0 (SI)
	PREFETCHT0 (DI)
	PREFETCHT0 64(DI)
	ADDQ       $64, SI
	ADDQ       $128, DI
	SUBQ       $16, CX
	JGE        sixteen
	RET
