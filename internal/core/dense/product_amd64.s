//go:build !purego

#include "textflag.h"

// STRIDES turns the strides into bytes: AX is c's, R8 and R12 are a's, and R13 is b's.
// R9 is three of a's rows.
#define STRIDES \
	SHLQ $3, AX;  \
	SHLQ $3, R8;  \
	SHLQ $3, R12; \
	SHLQ $3, R13; \
	LEAQ (R8)(R8*2), R9

// ROW adds one entry of a, times the row of b in b0 and b1, to the sums s0 and s1.
#define ROW(entry, scalar, b0, b1, s0, s1) \
	VBROADCASTSD entry, scalar;  \
	VFMADD231PD  scalar, b0, s0; \
	VFMADD231PD  scalar, b1, s1

// STORE adds two sums of that many bytes to the row of c at DI, and goes to the next row.
#define STORE(bytes, s0, s1) \
	VADDPD  (DI), s0, s0;      \
	VADDPD  bytes(DI), s1, s1; \
	VMOVUPD s0, (DI);          \
	VMOVUPD s1, bytes(DI);     \
	ADDQ    AX, DI

// func addTileAVX512(c []float64, cStride int, a []float64, aRow, aColumn int, b []float64, bStride, depth int)
TEXT ·addTileAVX512(SB), NOSPLIT, $0-112
	MOVQ c_base+0(FP), DI
	MOVQ cStride+24(FP), AX
	MOVQ a_base+32(FP), SI
	MOVQ aRow+56(FP), R8
	MOVQ aColumn+64(FP), R12
	MOVQ b_base+72(FP), BX
	MOVQ bStride+96(FP), R13
	MOVQ depth+104(FP), CX
	STRIDES
	LEAQ (R8)(R8*4), R10
	LEAQ (R8)(R9*2), R11
	VPXORQ Z0, Z0, Z0
	VPXORQ Z1, Z1, Z1
	VPXORQ Z2, Z2, Z2
	VPXORQ Z3, Z3, Z3
	VPXORQ Z4, Z4, Z4
	VPXORQ Z5, Z5, Z5
	VPXORQ Z6, Z6, Z6
	VPXORQ Z7, Z7, Z7
	VPXORQ Z8, Z8, Z8
	VPXORQ Z9, Z9, Z9
	VPXORQ Z10, Z10, Z10
	VPXORQ Z11, Z11, Z11
	VPXORQ Z12, Z12, Z12
	VPXORQ Z13, Z13, Z13
	VPXORQ Z14, Z14, Z14
	VPXORQ Z15, Z15, Z15

loop:
	VMOVUPD (BX), Z16
	VMOVUPD 64(BX), Z17
	ROW((SI), Z18, Z16, Z17, Z0, Z1)
	ROW((SI)(R8*1), Z19, Z16, Z17, Z2, Z3)
	ROW((SI)(R8*2), Z20, Z16, Z17, Z4, Z5)
	ROW((SI)(R9*1), Z21, Z16, Z17, Z6, Z7)
	ROW((SI)(R8*4), Z18, Z16, Z17, Z8, Z9)
	ROW((SI)(R10*1), Z19, Z16, Z17, Z10, Z11)
	ROW((SI)(R9*2), Z20, Z16, Z17, Z12, Z13)
	ROW((SI)(R11*1), Z21, Z16, Z17, Z14, Z15)
	ADDQ R12, SI
	ADDQ R13, BX
	DECQ CX
	JNZ  loop

	STORE(64, Z0, Z1)
	STORE(64, Z2, Z3)
	STORE(64, Z4, Z5)
	STORE(64, Z6, Z7)
	STORE(64, Z8, Z9)
	STORE(64, Z10, Z11)
	STORE(64, Z12, Z13)
	STORE(64, Z14, Z15)
	VZEROUPPER
	RET

// func addQuarterAVX2(c []float64, cStride int, a []float64, aRow, aColumn int, b []float64, bStride, depth int)
TEXT ·addQuarterAVX2(SB), NOSPLIT, $0-112
	MOVQ c_base+0(FP), DI
	MOVQ cStride+24(FP), AX
	MOVQ a_base+32(FP), SI
	MOVQ aRow+56(FP), R8
	MOVQ aColumn+64(FP), R12
	MOVQ b_base+72(FP), BX
	MOVQ bStride+96(FP), R13
	MOVQ depth+104(FP), CX
	STRIDES
	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1
	VXORPD Y2, Y2, Y2
	VXORPD Y3, Y3, Y3
	VXORPD Y4, Y4, Y4
	VXORPD Y5, Y5, Y5
	VXORPD Y6, Y6, Y6
	VXORPD Y7, Y7, Y7

loop:
	VMOVUPD (BX), Y8
	VMOVUPD 32(BX), Y9
	ROW((SI), Y10, Y8, Y9, Y0, Y1)
	ROW((SI)(R8*1), Y11, Y8, Y9, Y2, Y3)
	ROW((SI)(R8*2), Y12, Y8, Y9, Y4, Y5)
	ROW((SI)(R9*1), Y13, Y8, Y9, Y6, Y7)
	ADDQ R12, SI
	ADDQ R13, BX
	DECQ CX
	JNZ  loop

	STORE(32, Y0, Y1)
	STORE(32, Y2, Y3)
	STORE(32, Y4, Y5)
	STORE(32, Y6, Y7)
	VZEROUPPER
	RET
