//go:build !purego && !race

#include "textflag.h"
#include "lanes_amd64.h"

// func dotAVX(index []int32, value, x []float64) (sum float64, done int)
TEXT ·dotAVX(SB), NOSPLIT, $0-88
	MOVQ   index_base+0(FP), SI
	MOVQ   index_len+8(FP), CX
	MOVQ   value_base+24(FP), DI
	MOVQ   x_base+48(FP), DX
	MOVQ   x_len+56(FP), BX
	VXORPD Y0, Y0, Y0
	FOURS

four:
	INDICES4(0, 4)
	GATHER4(DX, Y1, X1)
	VMULPD (DI)(AX*8), Y1, Y1
	VADDPD Y1, Y0, Y0           // an add has half the latency of a fused multiply-add
	ADDQ   $16, SI
	NEXT4

done:
	SUM4(Y0, X0)
	VMOVSD X0, sum+72(FP)
	MOVQ   AX, done+80(FP)
	VZEROUPPER
	RET

// func dotShrunkAVX(index []int32, value, x []float64, threshold float64) (sum float64, done int)
TEXT ·dotShrunkAVX(SB), NOSPLIT, $0-96
	MOVQ         index_base+0(FP), SI
	MOVQ         index_len+8(FP), CX
	MOVQ         value_base+24(FP), DI
	MOVQ         x_base+48(FP), DX
	MOVQ         x_len+56(FP), BX
	VBROADCASTSD threshold+72(FP), Y2
	VXORPD       Y0, Y0, Y0
	VSUBPD       Y2, Y0, Y3
	FOURS

four:
	INDICES4(0, 4)
	GATHER4(DX, Y1, X1)
	VMINPD      Y2, Y1, Y4
	VMAXPD      Y3, Y4, Y4
	VSUBPD      Y4, Y1, Y1         // x less its clamp to ±threshold
	VFMADD231PD (DI)(AX*8), Y1, Y0
	ADDQ        $16, SI
	NEXT4

done:
	SUM4(Y0, X0)
	VMOVSD X0, sum+80(FP)
	MOVQ   AX, done+88(FP)
	VZEROUPPER
	RET

// func axpyAVX(scale float64, index []int32, value, x []float64) (done int)
TEXT ·axpyAVX(SB), NOSPLIT, $0-88
	VBROADCASTSD scale+0(FP), Y0
	MOVQ         index_base+8(FP), SI
	MOVQ         index_len+16(FP), CX
	MOVQ         value_base+32(FP), DI
	MOVQ         x_base+56(FP), DX
	MOVQ         x_len+64(FP), BX
	FOURS

four:
	INDICES4(0, 4)
	VMULPD (DI)(AX*8), Y0, Y1
	SCATTER_ADD4(DX, Y1, X1)
	ADDQ   $16, SI
	NEXT4

done:
	MOVQ AX, done+80(FP)
	VZEROUPPER
	RET

// func countUpAVX(index []int32) (done int)
TEXT ·countUpAVX(SB), NOSPLIT, $0-32
	MOVQ         index_base+0(FP), SI
	MOVQ         index_len+8(FP), CX
	MOVL         $0x03020100, AX
	VMOVD        AX, X0
	VPMOVZXBD    X0, X0
	MOVL         $4, AX
	VMOVD        AX, X1
	VPBROADCASTD X1, X1
	FOURS

four:
	VPXOR  (SI)(AX*4), X0, X2
	VPTEST X2, X2
	JNZ    done
	VPADDD X1, X0, X0
	NEXT4

done:
	MOVQ AX, done+24(FP)
	RET

// VALUES4 widens the values of the four entries at (SI) into Y.
#define VALUES4(Y, X) \
	VMOVUPS   (SI), X;              \
	VSHUFPS   $0xdd, 16(SI), X, X;  \
	VCVTPS2PD X, Y

// func dotPackedAVX(entries []Entry, x []float64) (sum float64, done int)
TEXT ·dotPackedAVX(SB), NOSPLIT, $0-64
	MOVQ   entries_base+0(FP), SI
	MOVQ   entries_len+8(FP), CX
	MOVQ   x_base+24(FP), DX
	MOVQ   x_len+32(FP), BX
	VXORPD Y0, Y0, Y0
	FOURS

four:
	INDICES4(0, 8)
	GATHER4(DX, Y1, X1)
	VALUES4(Y2, X2)
	VMULPD Y2, Y1, Y1
	VADDPD Y1, Y0, Y0
	ADDQ   $32, SI
	NEXT4

done:
	SUM4(Y0, X0)
	VMOVSD X0, sum+48(FP)
	MOVQ   AX, done+56(FP)
	VZEROUPPER
	RET

// func axpyPackedAVX(scale float64, entries []Entry, weights, x []float64) (done int)
TEXT ·axpyPackedAVX(SB), NOSPLIT, $0-88
	VBROADCASTSD scale+0(FP), Y0
	MOVQ         entries_base+8(FP), SI
	MOVQ         entries_len+16(FP), CX
	MOVQ         weights_base+32(FP), DI
	MOVQ         weights_len+40(FP), BX
	MOVQ         x_base+56(FP), DX
	FOURS

four:
	INDICES4(0, 8)
	GATHER4(DI, Y1, X1)
	VALUES4(Y2, X2)
	VMULPD Y0, Y2, Y2
	VMULPD Y2, Y1, Y1
	SCATTER_ADD4(DX, Y1, X1)
	ADDQ   $32, SI
	NEXT4

done:
	MOVQ AX, done+80(FP)
	VZEROUPPER
	RET

// func momentsPackedAVX(entries []Entry, weights []float64) (first, second float64, done int)
TEXT ·momentsPackedAVX(SB), NOSPLIT, $0-72
	MOVQ   entries_base+0(FP), SI
	MOVQ   entries_len+8(FP), CX
	MOVQ   weights_base+24(FP), DX
	MOVQ   weights_len+32(FP), BX
	VXORPD Y0, Y0, Y0
	VXORPD Y3, Y3, Y3
	FOURS

four:
	INDICES4(0, 8)
	GATHER4(DX, Y1, X1)
	VALUES4(Y2, X2)
	VMULPD      Y2, Y1, Y1
	VADDPD      Y1, Y0, Y0
	VFMADD231PD Y2, Y1, Y3
	ADDQ        $32, SI
	NEXT4

done:
	SUM4(Y0, X0)
	SUM4(Y3, X3)
	VMOVSD X0, first+48(FP)
	VMOVSD X3, second+56(FP)
	MOVQ   AX, done+64(FP)
	VZEROUPPER
	RET
