//go:build !purego

#include "textflag.h"

// FOUR defines a constant in all four lanes.
#define FOUR(name, value) \
	DATA name<>+0(SB)/8, value; \
	DATA name<>+8(SB)/8, value; \
	DATA name<>+16(SB)/8, value; \
	DATA name<>+24(SB)/8, value; \
	GLOBL name<>(SB), RODATA|NOPTR, $32

// ln2hi and ln2lo sum to log 2, and the first multiplies exactly. Adding magic,
// 1.5·2⁵², rounds to an integer and leaves it in the low bits. split is √2 − 1.
// eK is 1/K!, and lK is 1/K.
FOUR(sign, $0x8000000000000000)
FOUR(one, $(1.0))
FOUR(two, $(2.0))
FOUR(floor, $(-700.0))
FOUR(log2e, $(1.4426950408889634))
FOUR(ln2hi, $(6.93147180369123816490e-01))
FOUR(ln2lo, $(1.90821492927058770002e-10))
FOUR(ln2, $(0.6931471805599453))
FOUR(magic, $(6755399441055744.0))
FOUR(split, $(0.41421356237309515))
FOUR(e2, $(0.5))
FOUR(e3, $(0.16666666666666666))
FOUR(e4, $(0.041666666666666664))
FOUR(e5, $(0.008333333333333333))
FOUR(e6, $(0.001388888888888889))
FOUR(e7, $(0.0001984126984126984))
FOUR(e8, $(2.48015873015873e-05))
FOUR(e9, $(2.7557319223985893e-06))
FOUR(e10, $(2.755731922398589e-07))
FOUR(e11, $(2.505210838544172e-08))
FOUR(e12, $(2.08767569878681e-09))
FOUR(e13, $(1.6059043836821613e-10))
FOUR(l3, $(0.3333333333333333))
FOUR(l5, $(0.2))
FOUR(l7, $(0.14285714285714285))
FOUR(l9, $(0.1111111111111111))
FOUR(l11, $(0.09090909090909091))
FOUR(l13, $(0.07692307692307693))
FOUR(l15, $(0.06666666666666667))
FOUR(l17, $(0.058823529411764705))
FOUR(l19, $(0.05263157894736842))
FOUR(l21, $(0.047619047619047616))

// func logisticVector(score, target, weight, slope []float64) float64
TEXT ·logisticVector(SB), NOSPLIT, $0-104
	MOVQ    score_base+0(FP), SI
	MOVQ    score_len+8(FP), CX
	MOVQ    target_base+24(FP), R8
	MOVQ    weight_base+48(FP), R9
	MOVQ    slope_base+72(FP), DI
	XORQ    AX, AX
	VXORPD  Y15, Y15, Y15       // the sum
	VMOVUPD sign<>(SB), Y14
	VMOVUPD one<>(SB), Y13

loop:
	CMPQ    AX, CX
	JGE     done
	VMOVUPD (R8)(AX*8), Y1      // the target
	VMULPD  (SI)(AX*8), Y1, Y0  // the margin m

	// e = exp(−|m|) = 2ᵏ·exp(r), with |r| at most log(2)/2.
	VORPD        Y14, Y0, Y2
	VMAXPD       floor<>(SB), Y2, Y2
	VMOVUPD      magic<>(SB), Y3
	VFMADD231PD  log2e<>(SB), Y2, Y3
	VSUBPD       magic<>(SB), Y3, Y4
	VFNMADD231PD ln2hi<>(SB), Y4, Y2
	VFNMADD231PD ln2lo<>(SB), Y4, Y2
	VMULPD       Y2, Y2, Y4
	VMOVUPD      e13<>(SB), Y5 // the odd terms of the series
	VMOVUPD      e12<>(SB), Y6 // and the even
	VFMADD213PD  e11<>(SB), Y4, Y5
	VFMADD213PD  e10<>(SB), Y4, Y6
	VFMADD213PD  e9<>(SB), Y4, Y5
	VFMADD213PD  e8<>(SB), Y4, Y6
	VFMADD213PD  e7<>(SB), Y4, Y5
	VFMADD213PD  e6<>(SB), Y4, Y6
	VFMADD213PD  e5<>(SB), Y4, Y5
	VFMADD213PD  e4<>(SB), Y4, Y6
	VFMADD213PD  e3<>(SB), Y4, Y5
	VFMADD213PD  e2<>(SB), Y4, Y6
	VFMADD231PD  Y2, Y5, Y6
	VFMADD213PD  Y2, Y4, Y6
	VADDPD       Y13, Y6, Y6
	VPSLLQ       $52, Y3, Y3
	VPADDQ       Y3, Y6, Y2    // e

	// The slope is −target·weight times the probability of the wrong label.
	VADDPD    Y13, Y2, Y3
	VBLENDVPD Y0, Y13, Y2, Y4 // 1 if m is negative, else e
	VDIVPD    Y3, Y4, Y4
	VMOVUPD   (R9)(AX*8), Y7
	VXORPD    Y14, Y1, Y1
	VMULPD    Y7, Y1, Y1
	VMULPD    Y4, Y1, Y1
	VMOVUPD   Y1, (DI)(AX*8)

	// log(1 + e) is 2·atanh(s) for s = e/(e + 2); above split, it is that plus
	// log 2 for s = (e − 1)/(e + 3). Either way |s| is below 0.172.
	VCMPPD  $14, split<>(SB), Y2, Y8
	VANDPD  Y13, Y8, Y3
	VSUBPD  Y3, Y2, Y4
	VADDPD  two<>(SB), Y3, Y3
	VADDPD  Y2, Y3, Y3
	VDIVPD  Y3, Y4, Y2 // s
	VMULPD  Y2, Y2, Y3
	VMULPD  Y3, Y3, Y4
	VMOVUPD l21<>(SB), Y5
	VMOVUPD l19<>(SB), Y6
	VFMADD213PD l17<>(SB), Y4, Y5
	VFMADD213PD l15<>(SB), Y4, Y6
	VFMADD213PD l13<>(SB), Y4, Y5
	VFMADD213PD l11<>(SB), Y4, Y6
	VFMADD213PD l9<>(SB), Y4, Y5
	VFMADD213PD l7<>(SB), Y4, Y6
	VFMADD213PD l5<>(SB), Y4, Y5
	VFMADD213PD l3<>(SB), Y4, Y6
	VFMADD231PD Y3, Y5, Y6
	VFMADD213PD Y13, Y3, Y6
	VADDPD      Y2, Y2, Y2
	VANDPD      ln2<>(SB), Y8, Y8
	VFMADD231PD Y2, Y6, Y8

	// The loss adds max(−m, 0).
	VXORPD      Y2, Y2, Y2
	VMINPD      Y0, Y2, Y2
	VSUBPD      Y2, Y8, Y8
	VFMADD231PD Y7, Y8, Y15
	ADDQ        $4, AX
	JMP         loop

done:
	VEXTRACTF128 $1, Y15, X0
	VADDPD       X15, X0, X0
	VHADDPD      X0, X0, X0
	VZEROUPPER
	MOVSD        X0, ret+96(FP)
	RET
