// The kernels of wide.go, for vectors of any width. The file that includes this one
// defines LANES, the registers V0 to V9, and the kernels' names.

#include "go_asm.h"
#include "textflag.h"

#define VECTOR (8*LANES)

// These apply a step to the first few vectors: it gets each one's offset and register.
#define FIRST1(STEP) STEP(0, V0)
#define FIRST2(STEP) FIRST1(STEP); STEP(VECTOR, V1)
#define FIRST3(STEP) FIRST2(STEP); STEP(2*VECTOR, V2)
#define FIRST4(STEP) FIRST3(STEP); STEP(3*VECTOR, V3)
#define FIRST8(STEP) FIRST4(STEP); STEP(4*VECTOR, V4); STEP(5*VECTOR, V5); STEP(6*VECTOR, V6); STEP(7*VECTOR, V7)

// The steps. DI points to what the registers hold, AX to the matrix, and V8 is a factor.
#define ZERO(at, v) VXORPD v, v, v
#define LOAD(at, v) VMOVUPD (at)(DI), v
#define STORE(at, v) VMOVUPD v, (at)(DI)
#define ACCUMULATE(at, v) VFMADD231PD (at)(AX), V8, v
#define UPDATE(at, v) VMOVUPD (at)(AX), V9; VFMADD231PD v, V8, V9; VMOVUPD V9, (at)(AX)

// ENTRIES applies a step for each of the CX entries of a column, of which there must be some.
#define ENTRIES(FIRST, STEP, loop) \
loop:                      \
	MOVL         (SI), AX; \
	IMULQ        R10, AX;  \
	ADDQ         DX, AX;   \
	VBROADCASTSD (R8), V8; \
	FIRST(STEP);           \
	ADDQ         $4, SI;   \
	ADDQ         R9, R8;   \
	DECQ         CX;       \
	JNZ          loop

// BY_WIDTH loads the arguments, and runs the kernel for as many vectors as the first has.
#define BY_WIDTH(KERNEL) \
	MOVQ first_base+0(FP), DI;   \
	MOVQ first_len+8(FP), BX;    \
	MOVQ row_base+24(FP), SI;    \
	MOVQ row_len+32(FP), CX;     \
	MOVQ values_base+48(FP), R8; \
	MOVQ step+72(FP), R9;        \
	MOVQ cells_base+80(FP), DX;  \
	MOVQ stride+104(FP), R10;    \
	SHLQ $3, R9;                 \
	SHLQ $3, R10;                \
	CMPQ BX, $(3*LANES);         \
	JEQ  three;                  \
	JGT  four;                   \
	CMPQ BX, $LANES;             \
	JGT  two;                    \
	KERNEL(FIRST1, loop1);       \
two:                             \
	KERNEL(FIRST2, loop2);       \
three:                           \
	KERNEL(FIRST3, loop3);       \
four:                            \
	KERNEL(FIRST4, loop4)

#define DOT(FIRST, loop) FIRST(ZERO); ENTRIES(FIRST, ACCUMULATE, loop); FIRST(STORE); VZEROUPPER; RET
#define ADD_TO(FIRST, loop) FIRST(LOAD); ENTRIES(FIRST, UPDATE, loop); VZEROUPPER; RET

// func(out []float64, row []uint32, values []float64, step int, cells []float64, stride int)
TEXT WIDE_DOT(SB), NOSPLIT, $0-112
	BY_WIDTH(DOT)

// func(a []float64, row []uint32, values []float64, step int, cells []float64, stride int)
TEXT WIDE_ADD_TO(SB), NOSPLIT, $0-112
	BY_WIDTH(ADD_TO)

// The panel's kernels keep eight vectors of rows in registers while they go through the
// terms, which BX counts up to CX. R9 is the end of the rows.
#define PANEL_ARGUMENTS \
	MOVQ first+0(FP), DI;         \
	MOVQ panel+8(FP), DX;         \
	MOVQ column_base+16(FP), SI;  \
	MOVQ column_len+24(FP), CX;   \
	MOVQ terms_base+40(FP), R8;   \
	LEAQ (8*const_PanelRows)(DI), R9

// COLUMN points AX to those rows of term BX's column.
#define COLUMN \
	MOVBLZX (SI)(BX*1), AX;           \
	IMULQ   $(8*const_PanelRows), AX; \
	ADDQ    DX, AX

#define NEXT_ROWS \
	ADDQ $(8*VECTOR), DI; \
	ADDQ $(8*VECTOR), DX; \
	CMPQ DI, R9;          \
	JCS  rows

// func(y *[PanelRows]float64, panel *panelCells, column []uint8, a []float64)
TEXT PANEL_COMBINE(SB), NOSPLIT, $0-64
	PANEL_ARGUMENTS

rows:
	FIRST8(LOAD)
	XORQ BX, BX
	JMP  test

term:
	COLUMN
	VBROADCASTSD (R8)(BX*8), V8
	FIRST8(ACCUMULATE)
	INCQ         BX

test:
	CMPQ BX, CX
	JLT  term
	FIRST8(STORE)
	NEXT_ROWS
	VZEROUPPER
	RET

// func(v *[PanelRows]float64, panel *panelCells, column []uint8, sums []PartialSums)
TEXT PANEL_PRODUCTS(SB), NOSPLIT, $0-64
	PANEL_ARGUMENTS

rows:
	FIRST8(LOAD)
	MOVQ R8, R10
	XORQ BX, BX
	JMP  test

term:
	COLUMN
	VMULPD      (AX), V0, V8
	VMULPD      VECTOR(AX), V1, V9
	VFMADD231PD (2*VECTOR)(AX), V2, V8
	VFMADD231PD (3*VECTOR)(AX), V3, V9
	VFMADD231PD (4*VECTOR)(AX), V4, V8
	VFMADD231PD (5*VECTOR)(AX), V5, V9
	VFMADD231PD (6*VECTOR)(AX), V6, V8
	VFMADD231PD (7*VECTOR)(AX), V7, V9
	VADDPD      V9, V8, V8
	VADDPD      (R10), V8, V8
	VMOVUPD     V8, (R10)
	ADDQ        $64, R10 // the size of a PartialSums
	INCQ        BX

test:
	CMPQ BX, CX
	JLT  term
	NEXT_ROWS
	VZEROUPPER
	RET
