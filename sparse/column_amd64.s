//go:build !purego

#include "textflag.h"

// These loops use scalar loads, which beat the gather instructions on most
// processors. They check no bounds: their callers check the last row, and rows rise.

// ROWS loads four row numbers into BX, AX, R9 and R8, in order.
#define ROWS \
	MOVQ (SI), AX;  \
	MOVQ 8(SI), R8; \
	MOVL AX, BX;    \
	SHRQ $32, AX;   \
	MOVL R8, R9;    \
	SHRQ $32, R8

// GATHER loads v, at DX, at the next four rows into X4 and X5.
#define GATHER \
	ROWS;                       \
	VMOVSD  (DX)(BX*8), X4;     \
	VMOVHPD (DX)(AX*8), X4, X4; \
	VMOVSD  (DX)(R9*8), X5;     \
	VMOVHPD (DX)(R8*8), X5, X5

// SCATTER stores X4 and X5 where GATHER found them.
#define SCATTER \
	VMOVSD  X4, (DX)(BX*8); \
	VMOVHPD X4, (DX)(AX*8); \
	VMOVSD  X5, (DX)(R9*8); \
	VMOVHPD X5, (DX)(R8*8)

// func gatherSumVector(row []uint32, v []float64) float64
TEXT ·gatherSumVector(SB), NOSPLIT, $0-56
	MOVQ   row_base+0(FP), SI
	MOVQ   row_len+8(FP), CX
	MOVQ   v_base+24(FP), DX
	VXORPD X0, X0, X0
	VXORPD X1, X1, X1
	VXORPD X2, X2, X2
	VXORPD X3, X3, X3
	SUBQ   $4, CX
	JL     tail

four:
	ROWS
	VADDSD (DX)(BX*8), X0, X0
	VADDSD (DX)(AX*8), X1, X1
	VADDSD (DX)(R9*8), X2, X2
	VADDSD (DX)(R8*8), X3, X3
	ADDQ   $16, SI
	SUBQ   $4, CX
	JGE    four

tail:
	ADDQ $4, CX
	JZ   done

single:
	MOVL   (SI), AX
	VADDSD (DX)(AX*8), X0, X0
	ADDQ   $4, SI
	DECQ   CX
	JNZ    single

done:
	VADDSD X1, X0, X0
	VADDSD X3, X2, X2
	VADDSD X2, X0, X0
	VMOVSD X0, ret+48(FP)
	RET

// func gatherDotVector(row []uint32, value, v []float64) float64
TEXT ·gatherDotVector(SB), NOSPLIT, $0-80
	MOVQ   row_base+0(FP), SI
	MOVQ   row_len+8(FP), CX
	MOVQ   value_base+24(FP), DI
	MOVQ   v_base+48(FP), DX
	VXORPD X0, X0, X0
	VXORPD X1, X1, X1
	SUBQ   $4, CX
	JL     tail

four:
	GATHER
	VFMADD231PD (DI), X4, X0
	VFMADD231PD 16(DI), X5, X1
	ADDQ        $16, SI
	ADDQ        $32, DI
	SUBQ        $4, CX
	JGE         four

tail:
	VADDPD  X1, X0, X0
	VHADDPD X0, X0, X0
	ADDQ    $4, CX
	JZ      done

single:
	MOVL        (SI), AX
	VMOVSD      (DI), X4
	VFMADD231SD (DX)(AX*8), X4, X0
	ADDQ        $4, SI
	ADDQ        $8, DI
	DECQ        CX
	JNZ         single

done:
	VMOVSD X0, ret+72(FP)
	RET

// func scatterConstantVector(row []uint32, a float64, v []float64)
TEXT ·scatterConstantVector(SB), NOSPLIT, $0-56
	MOVQ     row_base+0(FP), SI
	MOVQ     row_len+8(FP), CX
	VMOVDDUP a+24(FP), X0
	MOVQ     v_base+32(FP), DX
	SUBQ     $4, CX
	JL       tail

four:
	GATHER
	VADDPD X0, X4, X4
	VADDPD X0, X5, X5
	SCATTER
	ADDQ   $16, SI
	SUBQ   $4, CX
	JGE    four

tail:
	ADDQ $4, CX
	JZ   done

single:
	MOVL   (SI), AX
	VADDSD (DX)(AX*8), X0, X4
	VMOVSD X4, (DX)(AX*8)
	ADDQ   $4, SI
	DECQ   CX
	JNZ    single

done:
	RET

// func scatterAxpyVector(row []uint32, value []float64, a float64, v []float64)
TEXT ·scatterAxpyVector(SB), NOSPLIT, $0-80
	MOVQ     row_base+0(FP), SI
	MOVQ     row_len+8(FP), CX
	MOVQ     value_base+24(FP), DI
	VMOVDDUP a+48(FP), X0
	MOVQ     v_base+56(FP), DX
	SUBQ     $4, CX
	JL       tail

four:
	GATHER
	VFMADD231PD (DI), X0, X4
	VFMADD231PD 16(DI), X0, X5
	SCATTER
	ADDQ        $16, SI
	ADDQ        $32, DI
	SUBQ        $4, CX
	JGE         four

tail:
	ADDQ $4, CX
	JZ   done

single:
	MOVL        (SI), AX
	VMOVSD      (DX)(AX*8), X4
	VFMADD231SD (DI), X0, X4
	VMOVSD      X4, (DX)(AX*8)
	ADDQ        $4, SI
	ADDQ        $8, DI
	DECQ        CX
	JNZ         single

done:
	RET

// AHEAD is how many entries early a destination is fetched.
#define AHEAD 24

// func scatterRowVector(index []uint32, value []float64, row uint32, next []int, rows []uint32, values []float64)
TEXT ·scatterRowVector(SB), NOSPLIT, $0-128
	MOVQ index_base+0(FP), SI
	MOVQ index_len+8(FP), CX
	MOVQ value_base+24(FP), DI
	MOVL row+48(FP), R8
	MOVQ next_base+56(FP), R9
	MOVQ rows_base+80(FP), R10
	MOVQ values_base+104(FP), R11
	XORQ AX, AX

entry:
	CMPQ       AX, CX
	JGE        done
	MOVL       (8*AHEAD)(SI)(AX*4), BX
	PREFETCHT0 (R9)(BX*8)
	MOVL       (4*AHEAD)(SI)(AX*4), BX
	MOVQ       (R9)(BX*8), R12
	PREFETCHT0 (R10)(R12*4)
	MOVL       (SI)(AX*4), BX
	MOVQ       (R9)(BX*8), DX
	INCQ       (R9)(BX*8)
	MOVL       R8, (R10)(DX*4)
	INCQ       AX
	TESTQ      DI, DI
	JZ         entry
	PREFETCHT0 (R11)(R12*8)
	MOVQ       -8(DI)(AX*8), BX
	MOVQ       BX, (R11)(DX*8)
	JMP        entry

done:
	RET
