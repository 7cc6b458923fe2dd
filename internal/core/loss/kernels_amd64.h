// The kernels of kernels.go, for vectors of any width. The file that includes this one
// defines LANES, the registers V0 to V15, the kernels' names, BY_SIGN and FOLD.

#include "textflag.h"

// CONSTANT defines a constant in every lane.
#define CONSTANT(name, value) \
	DATA name<>+0(SB)/8, value; \
	DATA name<>+8(SB)/8, value; \
	DATA name<>+16(SB)/8, value; \
	DATA name<>+24(SB)/8, value; \
	DATA name<>+32(SB)/8, value; \
	DATA name<>+40(SB)/8, value; \
	DATA name<>+48(SB)/8, value; \
	DATA name<>+56(SB)/8, value; \
	GLOBL name<>(SB), RODATA|NOPTR, $64

CONSTANT(sign, $0x8000000000000000)
CONSTANT(exponent, $0x7ff0000000000000)
CONSTANT(minWeight, $(2.2250738585072014e-308))
CONSTANT(one, $(1.0))
CONSTANT(sqrt2, $(1.4142135623730951))
CONSTANT(log2e, $(1.4426950408889634))
CONSTANT(ln2, $(0.6931471805599453))

// These two sum to log 2, and the first multiplies exactly.
CONSTANT(ln2hi, $(6.93147180369123816490e-01))
CONSTANT(ln2lo, $(1.90821492927058770002e-10))

// Adding magic, 1.5·2⁵² + 1023, rounds to an integer k and leaves the exponent field
// of 2ᵏ in the low bits. At floor that field is zero, and so is the exponential.
CONSTANT(magic, $(6755399441056767.0))
CONSTANT(magicBase, $(6755399441055744.0))
CONSTANT(floor, $(-709.0))

// The logarithm and the reciprocal of maxOdds.
CONSTANT(logMaxOdds, $(6.907755278982137))
CONSTANT(minOdds, $(0.001))

// eK is 1/K!, and lK is 1/K.
CONSTANT(e2, $(0.5))
CONSTANT(e3, $(0.16666666666666666))
CONSTANT(e4, $(0.041666666666666664))
CONSTANT(e5, $(0.008333333333333333))
CONSTANT(e6, $(0.001388888888888889))
CONSTANT(e7, $(0.0001984126984126984))
CONSTANT(e8, $(2.48015873015873e-05))
CONSTANT(e9, $(2.7557319223985893e-06))
CONSTANT(e10, $(2.755731922398589e-07))
CONSTANT(e11, $(2.505210838544172e-08))
CONSTANT(e12, $(2.08767569878681e-09))
CONSTANT(e13, $(1.6059043836821613e-10))
CONSTANT(l3, $(0.3333333333333333))
CONSTANT(l5, $(0.2))
CONSTANT(l7, $(0.14285714285714285))
CONSTANT(l9, $(0.1111111111111111))
CONSTANT(l11, $(0.09090909090909091))
CONSTANT(l13, $(0.07692307692307693))
CONSTANT(l15, $(0.06666666666666667))
CONSTANT(l17, $(0.058823529411764705))
CONSTANT(l19, $(0.05263157894736842))
CONSTANT(l21, $(0.047619047619047616))

// Every kernel counts its rows in AX up to CX, and keeps these.
#define ONE V13
#define SIGN V14
#define SUM V15

#define BEGIN \
	XORQ    AX, AX;         \
	VMOVUPD one<>(SB), ONE; \
	VMOVUPD sign<>(SB), SIGN; \
	VXORPD  SUM, SUM, SUM;  \
	JMP     test

#define REPEAT \
	ADDQ $LANES, AX; \
test:                \
	CMPQ AX, CX;     \
	JLT  loop

// EXP replaces V2, which must be below 709, with its exponential 2ᵏ·exp(r), where |r| is at
// most log(2)/2. V5 sums the odd terms of the series, and V6 the even. It overwrites V3 to V6.
#define EXP \
	VMOVUPD      floor<>(SB), V3;     \
	VMAXPD       V2, V3, V2;          \
	VMOVUPD      magic<>(SB), V3;     \
	VFMADD231PD  log2e<>(SB), V2, V3; \
	VSUBPD       magic<>(SB), V3, V4; \
	VFNMADD231PD ln2hi<>(SB), V4, V2; \
	VFNMADD231PD ln2lo<>(SB), V4, V2; \
	VMULPD       V2, V2, V4;          \
	VMOVUPD      e13<>(SB), V5;       \
	VMOVUPD      e12<>(SB), V6;       \
	VFMADD213PD  e11<>(SB), V4, V5;   \
	VFMADD213PD  e10<>(SB), V4, V6;   \
	VFMADD213PD  e9<>(SB), V4, V5;    \
	VFMADD213PD  e8<>(SB), V4, V6;    \
	VFMADD213PD  e7<>(SB), V4, V5;    \
	VFMADD213PD  e6<>(SB), V4, V6;    \
	VFMADD213PD  e5<>(SB), V4, V5;    \
	VFMADD213PD  e4<>(SB), V4, V6;    \
	VFMADD213PD  e3<>(SB), V4, V5;    \
	VFMADD213PD  e2<>(SB), V4, V6;    \
	VFMADD231PD  V2, V5, V6;          \
	VFMADD213PD  V2, V4, V6;          \
	VPSLLQ       $52, V3, V2;         \
	VFMADD231PD  V6, V2, V2

// LOG1P replaces V2, which must not be negative, with log(1 + V2). That is k·log 2 + 2·atanh(s),
// where 2ᵏ is the power of two nearest to 1 + V2, and s = (V2 + 1 − 2ᵏ)/(V2 + 1 + 2ᵏ) is
// below 0.172 in size. It overwrites V3 to V7.
#define LOG1P \
	VADDPD      ONE, V2, V7;           \
	VMULPD      sqrt2<>(SB), V7, V7;   \
	VANDPD      exponent<>(SB), V7, V7; \
	VSUBPD      V7, ONE, V3;           \
	VADDPD      V7, ONE, V4;           \
	VADDPD      V2, V3, V3;            \
	VADDPD      V2, V4, V4;            \
	VDIVPD      V4, V3, V2;            \
	VMULPD      V2, V2, V3;            \
	VMULPD      V3, V3, V4;            \
	VMOVUPD     l21<>(SB), V5;         \
	VMOVUPD     l19<>(SB), V6;         \
	VFMADD213PD l17<>(SB), V4, V5;     \
	VFMADD213PD l15<>(SB), V4, V6;     \
	VFMADD213PD l13<>(SB), V4, V5;     \
	VFMADD213PD l11<>(SB), V4, V6;     \
	VFMADD213PD l9<>(SB), V4, V5;      \
	VFMADD213PD l7<>(SB), V4, V6;      \
	VFMADD213PD l5<>(SB), V4, V5;      \
	VFMADD213PD l3<>(SB), V4, V6;      \
	VFMADD231PD V3, V5, V6;            \
	VFMADD213PD ONE, V3, V6;           \
	VADDPD      V2, V2, V2;            \
	VPSRLQ      $52, V7, V7;           \
	VORPD       magicBase<>(SB), V7, V7; \
	VSUBPD      magic<>(SB), V7, V7;   \
	VMULPD      ln2<>(SB), V7, V7;     \
	VFMADD213PD V7, V6, V2

// func(score, target, weight, slope []float64) float64
TEXT LOGISTIC(SB), NOSPLIT, $0-104
	MOVQ score_base+0(FP), SI
	MOVQ score_len+8(FP), CX
	MOVQ target_base+24(FP), R8
	MOVQ weight_base+48(FP), R9
	MOVQ slope_base+72(FP), DI
	BEGIN

loop:
	VMOVUPD (R8)(AX*8), V1
	VMULPD  (SI)(AX*8), V1, V0 // the margin m
	VORPD   SIGN, V0, V2
	EXP                        // e = exp(−|m|)

	// The slope is −target·weight times the probability of the wrong label.
	VADDPD  ONE, V2, V3
	BY_SIGN(V0, ONE, V2, V4)
	VDIVPD  V3, V4, V4
	VMOVUPD (R9)(AX*8), V8
	VXORPD  SIGN, V1, V1
	VMULPD  V8, V1, V1
	VMULPD  V4, V1, V1
	VMOVUPD V1, (DI)(AX*8)

	// The loss is log(1 + e) + max(−m, 0).
	LOG1P
	VXORPD      V3, V3, V3
	VMINPD      V0, V3, V3
	VSUBPD      V3, V2, V2
	VFMADD231PD V8, V2, SUM
	REPEAT

	FOLD(VADDPD, SUM)
	VZEROUPPER
	MOVSD X0, ret+96(FP)
	RET

// func(score, weight, h []float64)
TEXT LOGISTIC_CURVATURE(SB), NOSPLIT, $0-72
	MOVQ score_base+0(FP), SI
	MOVQ score_len+8(FP), CX
	MOVQ weight_base+24(FP), R9
	MOVQ h_base+48(FP), DI
	BEGIN

loop:
	VORPD   (SI)(AX*8), SIGN, V2
	EXP
	VADDPD  ONE, V2, V3
	VMULPD  V3, V3, V3
	VMULPD  (R9)(AX*8), V2, V2
	VDIVPD  V3, V2, V2
	VMOVUPD V2, (DI)(AX*8)
	REPEAT

	VZEROUPPER
	RET

// func(score, target, weight []float64) (linear, quadratic float64)
TEXT LOGISTIC_BOUND(SB), NOSPLIT, $0-88
	MOVQ   score_base+0(FP), SI
	MOVQ   score_len+8(FP), CX
	MOVQ   target_base+24(FP), R8
	MOVQ   weight_base+48(FP), R9
	VXORPD V12, V12, V12 // linear
	VXORPD V11, V11, V11 // zero
	BEGIN

loop:
	VXORPD      (R8)(AX*8), SIGN, V0
	VMULPD      (SI)(AX*8), V0, V0       // the logarithm of the odds
	VMOVUPD     logMaxOdds<>(SB), V1
	VMINPD      V0, V1, V2
	VSUBPD      V0, V1, V1               // negative where the bound is linear
	EXP
	VADDPD      minOdds<>(SB), V0, V0
	BY_SIGN(V1, V11, V2, V2)
	BY_SIGN(V1, V0, V11, V0)
	VFMADD231PD (R9)(AX*8), V2, SUM
	VFMADD231PD (R9)(AX*8), V0, V12
	REPEAT

	FOLD(VADDPD, V12)
	VMOVSD X0, linear+72(FP)
	FOLD(VADDPD, SUM)
	VMOVSD X0, quadratic+80(FP)
	VZEROUPPER
	RET

// func(largest, score []float64)
TEXT RAISE(SB), NOSPLIT, $0-48
	MOVQ largest_base+0(FP), DI
	MOVQ largest_len+8(FP), CX
	MOVQ score_base+24(FP), SI
	BEGIN

loop:
	VMOVUPD (SI)(AX*8), V0
	VMAXPD  (DI)(AX*8), V0, V0
	VMOVUPD V0, (DI)(AX*8)
	REPEAT

	VZEROUPPER
	RET

// func(e, score, largest, target, wrong []float64, class float64)
TEXT EXPONENTIALS(SB), NOSPLIT, $0-128
	MOVQ         e_base+0(FP), DI
	MOVQ         e_len+8(FP), CX
	MOVQ         score_base+24(FP), SI
	MOVQ         largest_base+48(FP), R8
	MOVQ         target_base+72(FP), R9
	MOVQ         wrong_base+96(FP), R10
	VBROADCASTSD class+120(FP), V12
	BEGIN

loop:
	VMOVUPD (SI)(AX*8), V2
	VSUBPD  (R8)(AX*8), V2, V2
	EXP
	VMOVUPD V2, (DI)(AX*8)

	// Classes are whole numbers, so min(|class − target|, 1) is zero only for the label.
	VSUBPD      (R9)(AX*8), V12, V0
	VANDNPD     V0, SIGN, V0
	VMINPD      ONE, V0, V0
	VFMADD213PD (R10)(AX*8), V0, V2
	VMOVUPD     V2, (R10)(AX*8)
	REPEAT

	VZEROUPPER
	RET

// func(factor, margin, wrong, weight []float64) float64
TEXT NORMALISE(SB), NOSPLIT, $0-104
	MOVQ factor_base+0(FP), DI
	MOVQ factor_len+8(FP), CX
	MOVQ margin_base+24(FP), SI
	MOVQ wrong_base+48(FP), R8
	MOVQ weight_base+72(FP), R9
	BEGIN

loop:
	VMOVUPD     (SI)(AX*8), V2
	EXP
	VSUBPD      ONE, V2, V2
	VADDPD      (R8)(AX*8), V2, V2 // the exponentials besides the largest
	VADDPD      ONE, V2, V3
	VMOVUPD     (R9)(AX*8), V8
	VDIVPD      V3, V8, V3
	VMOVUPD     V3, (DI)(AX*8)
	LOG1P
	VSUBPD      (SI)(AX*8), V2, V2
	VFMADD231PD V8, V2, SUM
	REPEAT

	FOLD(VADDPD, SUM)
	VZEROUPPER
	MOVSD X0, ret+96(FP)
	RET

// func(e, factor []float64)
TEXT MULTIPLY(SB), NOSPLIT, $0-48
	MOVQ e_base+0(FP), DI
	MOVQ e_len+8(FP), CX
	MOVQ factor_base+24(FP), SI
	BEGIN

loop:
	VMOVUPD (SI)(AX*8), V0
	VMULPD  (DI)(AX*8), V0, V0
	VMOVUPD V0, (DI)(AX*8)
	REPEAT

	VZEROUPPER
	RET

// func(slope, weight []float64) (sum, square, largest float64)
TEXT SLOPE_MOMENTS(SB), NOSPLIT, $0-72
	MOVQ    slope_base+0(FP), SI
	MOVQ    slope_len+8(FP), CX
	MOVQ    weight_base+24(FP), R9
	VXORPD  V12, V12, V12 // square
	VXORPD  V11, V11, V11 // largest
	VMOVUPD minWeight<>(SB), V10
	BEGIN

loop:
	VMOVUPD     (SI)(AX*8), V0
	VMAXPD      (R9)(AX*8), V10, V1
	VDIVPD      V1, V0, V1 // θ
	VADDPD      V0, SUM, SUM
	VFMADD231PD V0, V1, V12
	VANDNPD     V1, SIGN, V1
	VMAXPD      V1, V11, V11
	REPEAT

	FOLD(VADDPD, SUM)
	VMOVSD X0, sum+48(FP)
	FOLD(VADDPD, V12)
	VMOVSD X0, square+56(FP)
	FOLD(VMAXPD, V11)
	VMOVSD X0, largest+64(FP)
	VZEROUPPER
	RET
