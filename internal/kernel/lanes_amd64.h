// SUM4 leaves the total of Y's four lanes in X, its lower half. It overwrites X13.
#define SUM4(Y, X) \
	VEXTRACTF128 $1, Y, X13; \
	VADDPD       X13, X, X;  \
	VHADDPD      X, X, X

// INDICES4 loads four indices that lie stride bytes apart from (SI) into R8 to R11,
// and jumps to done if one is not below BX.
#define INDICES4(offset, stride) \
	MOVLQSX (offset)(SI), R8;           \
	MOVLQSX (offset+stride)(SI), R9;    \
	MOVLQSX (offset+2*stride)(SI), R10; \
	MOVLQSX (offset+3*stride)(SI), R11; \
	CMPQ    R8, BX;                     \
	JAE     done;                       \
	CMPQ    R9, BX;                     \
	JAE     done;                       \
	CMPQ    R10, BX;                    \
	JAE     done;                       \
	CMPQ    R11, BX;                    \
	JAE     done

// GATHER4 loads the floats at those indices of base into Y. It overwrites X13.
// Four plain loads beat the gather instruction on AMD processors.
#define GATHER4(base, Y, X) \
	VMOVSD      (base)(R8*8), X;          \
	VMOVHPD     (base)(R9*8), X, X;       \
	VMOVSD      (base)(R10*8), X13;       \
	VMOVHPD     (base)(R11*8), X13, X13;  \
	VINSERTF128 $1, X13, Y, Y

// SCATTER_ADD4 adds Y's lanes to the floats at those indices of base, one after
// another, so that an index may repeat. It overwrites X11 to X13.
#define SCATTER_ADD4(base, Y, X) \
	VEXTRACTF128 $1, Y, X13;             \
	VADDSD       (base)(R8*8), X, X12;   \
	VMOVSD       X12, (base)(R8*8);      \
	VUNPCKHPD    X, X, X11;              \
	VADDSD       (base)(R9*8), X11, X12; \
	VMOVSD       X12, (base)(R9*8);      \
	VADDSD       (base)(R10*8), X13, X12; \
	VMOVSD       X12, (base)(R10*8);     \
	VUNPCKHPD    X13, X13, X11;          \
	VADDSD       (base)(R11*8), X11, X12; \
	VMOVSD       X12, (base)(R11*8)

// FOURS starts a loop over CX entries, four at a time, counted in AX. NEXT4 ends it.
#define FOURS \
	XORL AX, AX;  \
	ANDQ $-4, CX; \
	JZ   done

#define NEXT4 \
	ADDQ $4, AX; \
	CMPQ AX, CX; \
	JB   four
