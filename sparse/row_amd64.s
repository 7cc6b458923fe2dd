//go:build !purego

#include "textflag.h"

// These loops check no bounds: their callers check the last index, and indices rise.

DATA  rowOnes<>+0(SB)/8, $1.0
DATA  rowOnes<>+8(SB)/8, $1.0
DATA  rowOnes<>+16(SB)/8, $1.0
DATA  rowOnes<>+24(SB)/8, $1.0
GLOBL rowOnes<>(SB), RODATA|NOPTR, $32

// VALUES sets R10 to the bytes from one value at DI to the next. If DI is nil
// it points DI at ones, and R10 is zero.
#define VALUES \
	MOVQ    $8, R10;           \
	LEAQ    rowOnes<>(SB), AX; \
	TESTQ   DI, DI;            \
	CMOVQEQ DI, R10;           \
	CMOVQEQ AX, DI

// func prefetchRow(index *uint32, value *float64, n int, later *Row)
TEXT ·prefetchRow(SB), NOSPLIT, $0-32
	MOVQ       later+24(FP), AX
	PREFETCHT0 (AX)

	MOVQ index+0(FP), SI
	MOVQ value+8(FP), DI
	MOVQ n+16(FP), CX
	LEAQ (SI)(CX*4), DX
	ANDQ $-64, SI

indices:
	PREFETCHT0 (SI)
	ADDQ       $64, SI
	CMPQ       SI, DX
	JB         indices
	TESTQ      DI, DI
	JZ         done
	LEAQ       (DI)(CX*8), DX
	ANDQ       $-64, DI

values:
	PREFETCHT0 (DI)
	ADDQ       $64, DI
	CMPQ       DI, DX
	JB         values

done:
	RET

// func dotThresholdedVector(index []uint32, value, v []float64, lo, hi float64) float64
TEXT ·dotThresholdedVector(SB), NOSPLIT, $0-96
	MOVQ         index_base+0(FP), SI
	MOVQ         index_len+8(FP), CX
	MOVQ         value_base+24(FP), DI
	MOVQ         v_base+48(FP), DX
	VBROADCASTSD lo+72(FP), Y2
	VBROADCASTSD hi+80(FP), Y3
	VALUES
	VXORPD       Y0, Y0, Y0
	SUBQ         $4, CX
	JL           tail

four:
	MOVL        (SI), AX
	MOVL        4(SI), BX
	MOVL        8(SI), R8
	MOVL        12(SI), R9
	VMOVSD      (DX)(AX*8), X4
	VMOVHPD     (DX)(BX*8), X4, X4
	VMOVSD      (DX)(R8*8), X5
	VMOVHPD     (DX)(R9*8), X5, X5
	VINSERTF128 $1, X5, Y4, Y4
	VMINPD      Y3, Y4, Y5
	VMAXPD      Y2, Y5, Y5
	VSUBPD      Y5, Y4, Y4
	VFMADD231PD (DI), Y4, Y0
	ADDQ        $16, SI
	LEAQ        (DI)(R10*4), DI
	SUBQ        $4, CX
	JGE         four

tail:
	VEXTRACTF128 $1, Y0, X1
	VADDPD       X1, X0, X0
	VHADDPD      X0, X0, X0
	ADDQ         $4, CX
	JZ           done

single:
	MOVL        (SI), AX
	VMOVSD      (DX)(AX*8), X4
	VMINSD      X3, X4, X5
	VMAXSD      X2, X5, X5
	VSUBSD      X5, X4, X4
	VFMADD231SD (DI), X4, X0
	ADDQ        $4, SI
	ADDQ        R10, DI
	DECQ        CX
	JNZ         single

done:
	VZEROUPPER
	MOVSD X0, ret+88(FP)
	RET

// The two kernels below take the vectors 16 at a time, then 4, then 1, and go through the
// row once for each such group. R11 is the bytes from one index to the next in v, R12 counts
// the vectors left, and DX and BX point at the group in v and in out or a.

// REWIND goes to the row's first entry.
#define REWIND \
	XORQ R8, R8; \
	MOVQ DI, R9

// ENTRY loads the next entry: its offset in v into AX, and its value into Y4.
#define ENTRY \
	MOVL         (SI)(R8*4), AX; \
	IMULQ        R11, AX;        \
	VBROADCASTSD (R9), Y4;       \
	ADDQ         R10, R9;        \
	INCQ         R8

// NEXT moves on by n vectors.
#define NEXT(n) \
	ADDQ $(8*n), DX; \
	ADDQ $(8*n), BX; \
	SUBQ $n, R12

// func rowDotsVector(index []uint32, value, v, out []float64)
TEXT ·rowDotsVector(SB), NOSPLIT, $0-96
	MOVQ index_base+0(FP), SI
	MOVQ index_len+8(FP), CX
	MOVQ value_base+24(FP), DI
	MOVQ v_base+48(FP), DX
	MOVQ out_base+72(FP), BX
	MOVQ out_len+80(FP), R12
	MOVQ R12, R11
	SHLQ $3, R11
	VALUES

sixteen:
	CMPQ   R12, $16
	JL     four
	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1
	VXORPD Y2, Y2, Y2
	VXORPD Y3, Y3, Y3
	REWIND

sixteenEntry:
	ENTRY
	VFMADD231PD (DX)(AX*1), Y4, Y0
	VFMADD231PD 32(DX)(AX*1), Y4, Y1
	VFMADD231PD 64(DX)(AX*1), Y4, Y2
	VFMADD231PD 96(DX)(AX*1), Y4, Y3
	CMPQ        R8, CX
	JL          sixteenEntry
	VMOVUPD     Y0, (BX)
	VMOVUPD     Y1, 32(BX)
	VMOVUPD     Y2, 64(BX)
	VMOVUPD     Y3, 96(BX)
	NEXT(16)
	JMP         sixteen

four:
	CMPQ   R12, $4
	JL     single
	VXORPD Y0, Y0, Y0
	REWIND

fourEntry:
	ENTRY
	VFMADD231PD (DX)(AX*1), Y4, Y0
	CMPQ        R8, CX
	JL          fourEntry
	VMOVUPD     Y0, (BX)
	NEXT(4)
	JMP         four

single:
	TESTQ  R12, R12
	JZ     done
	VXORPD X0, X0, X0
	REWIND

singleEntry:
	ENTRY
	VFMADD231SD (DX)(AX*1), X4, X0
	CMPQ        R8, CX
	JL          singleEntry
	VMOVSD      X0, (BX)
	NEXT(1)
	JMP         single

done:
	VZEROUPPER
	RET

// ADD4 adds the value in Y4 times the multiples in a to four entries of v.
#define ADD4(offset, a) \
	VMOVUPD     offset(DX)(AX*1), Y5; \
	VFMADD231PD a, Y4, Y5;            \
	VMOVUPD     Y5, offset(DX)(AX*1)

// func rowAddToEachVector(index []uint32, value, v, a []float64)
TEXT ·rowAddToEachVector(SB), NOSPLIT, $0-96
	MOVQ index_base+0(FP), SI
	MOVQ index_len+8(FP), CX
	MOVQ value_base+24(FP), DI
	MOVQ v_base+48(FP), DX
	MOVQ a_base+72(FP), BX
	MOVQ a_len+80(FP), R12
	MOVQ R12, R11
	SHLQ $3, R11
	VALUES

sixteen:
	CMPQ    R12, $16
	JL      four
	VMOVUPD (BX), Y0
	VMOVUPD 32(BX), Y1
	VMOVUPD 64(BX), Y2
	VMOVUPD 96(BX), Y3
	REWIND

sixteenEntry:
	ENTRY
	ADD4(0, Y0)
	ADD4(32, Y1)
	ADD4(64, Y2)
	ADD4(96, Y3)
	CMPQ R8, CX
	JL   sixteenEntry
	NEXT(16)
	JMP  sixteen

four:
	CMPQ    R12, $4
	JL      single
	VMOVUPD (BX), Y0
	REWIND

fourEntry:
	ENTRY
	ADD4(0, Y0)
	CMPQ R8, CX
	JL   fourEntry
	NEXT(4)
	JMP  four

single:
	TESTQ  R12, R12
	JZ     done
	VMOVSD (BX), X0
	REWIND

singleEntry:
	ENTRY
	VMOVSD      (DX)(AX*1), X5
	VFMADD231SD X0, X4, X5
	VMOVSD      X5, (DX)(AX*1)
	CMPQ        R8, CX
	JL          singleEntry
	NEXT(1)
	JMP         single

done:
	VZEROUPPER
	RET
