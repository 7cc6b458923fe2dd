//go:build !purego

#include "textflag.h"

// ROW adds the entry at offset DX of a row of a, times the row of b in b0 and b1, to the sums s0 and s1.
#define ROW(row, scalar, b0, b1, s0, s1) \
	VBROADCASTSD (row)(DX*8), scalar; \
	VFMADD231PD  scalar, b0, s0;      \
	VFMADD231PD  scalar, b1, s1

// STORE adds two sums of that many bytes to the row of c at DI, and goes to the next row.
#define STORE(bytes, s0, s1) \
	VADDPD  (DI), s0, s0;      \
	VADDPD  bytes(DI), s1, s1; \
	VMOVUPD s0, (DI);          \
	VMOVUPD s1, bytes(DI);     \
	LEAQ    (DI)(AX*8), DI

// func addTileAVX512(c []float64, cStride int, a []*float64, aStep int, b []float64, bStride, depth int)
TEXT ·addTileAVX512(SB), NOSPLIT, $0-104
	MOVQ a_base+32(FP), AX
	MOVQ 0(AX), SI
	MOVQ 8(AX), DI
	MOVQ 16(AX), R8
	MOVQ 24(AX), R9
	MOVQ 32(AX), R10
	MOVQ 40(AX), R11
	MOVQ 48(AX), R12
	MOVQ 56(AX), R13
	MOVQ b_base+64(FP), BX
	MOVQ bStride+88(FP), AX
	MOVQ depth+96(FP), CX
	XORQ DX, DX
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
	ROW(SI, Z18, Z16, Z17, Z0, Z1)
	ROW(DI, Z19, Z16, Z17, Z2, Z3)
	ROW(R8, Z20, Z16, Z17, Z4, Z5)
	ROW(R9, Z21, Z16, Z17, Z6, Z7)
	ROW(R10, Z18, Z16, Z17, Z8, Z9)
	ROW(R11, Z19, Z16, Z17, Z10, Z11)
	ROW(R12, Z20, Z16, Z17, Z12, Z13)
	ROW(R13, Z21, Z16, Z17, Z14, Z15)
	ADDQ aStep+56(FP), DX
	LEAQ (BX)(AX*8), BX
	DECQ CX
	JNZ  loop

	MOVQ c_base+0(FP), DI
	MOVQ cStride+24(FP), AX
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

// func addQuarterAVX2(c []float64, cStride int, a []*float64, aStep int, b []float64, bStride, depth int)
TEXT ·addQuarterAVX2(SB), NOSPLIT, $0-104
	MOVQ a_base+32(FP), AX
	MOVQ 0(AX), SI
	MOVQ 8(AX), DI
	MOVQ 16(AX), R8
	MOVQ 24(AX), R9
	MOVQ b_base+64(FP), BX
	MOVQ bStride+88(FP), AX
	MOVQ depth+96(FP), CX
	XORQ DX, DX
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
	ROW(SI, Y10, Y8, Y9, Y0, Y1)
	ROW(DI, Y11, Y8, Y9, Y2, Y3)
	ROW(R8, Y12, Y8, Y9, Y4, Y5)
	ROW(R9, Y13, Y8, Y9, Y6, Y7)
	ADDQ aStep+56(FP), DX
	LEAQ (BX)(AX*8), BX
	DECQ CX
	JNZ  loop

	MOVQ c_base+0(FP), DI
	MOVQ cStride+24(FP), AX
	STORE(32, Y0, Y1)
	STORE(32, Y2, Y3)
	STORE(32, Y4, Y5)
	STORE(32, Y6, Y7)
	VZEROUPPER
	RET
