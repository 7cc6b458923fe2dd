//go:build !purego

#include "textflag.h"

// STORE stores sixteen of the positions that were found, which are the bytes of x plus Z3.
#define STORE(x, offset) \
	VPMOVZXBD x, Z6;      \
	VPADDD    Z3, Z6, Z6; \
	VMOVDQU32 Z6, offset(DI)(AX*4)

// func findVector(after []uint32, text []byte, a, b byte, limit int) int
TEXT ·findVector(SB), NOSPLIT, $0-72
	MOVQ         after_base+0(FP), DI
	MOVQ         text_base+24(FP), SI
	MOVQ         text_len+32(FP), CX
	MOVBLZX      a+48(FP), AX
	VPBROADCASTB AX, Z0
	MOVBLZX      b+49(FP), AX
	VPBROADCASTB AX, Z1
	MOVQ         limit+56(FP), R8
	VMOVDQU8     ·ascending(SB), Z2
	MOVL         $1, AX
	VPBROADCASTD AX, Z3
	MOVL         $64, AX
	VPBROADCASTD AX, Z4
	XORL         AX, AX

block:
	VMOVDQU8 (SI), Z5
	VPCMPEQB Z0, Z5, K1
	VPCMPEQB Z1, Z5, K2
	KORQ     K1, K2, K1
	KMOVQ    K1, BX
	CMPQ     CX, $64
	JGE      whole
	BZHIQ    CX, BX, BX

whole:
	POPCNTQ       BX, BX
	VPCOMPRESSB.Z Z2, K1, Z5
	STORE(X5, 0)
	VEXTRACTI32X4 $1, Z5, X7
	STORE(X7, 64)
	CMPQ          BX, $32
	JLE           next
	VEXTRACTI32X4 $2, Z5, X7
	STORE(X7, 128)
	VEXTRACTI32X4 $3, Z5, X7
	STORE(X7, 192)

next:
	ADDQ   BX, AX
	VPADDD Z4, Z3, Z3
	ADDQ   $64, SI
	CMPQ   AX, R8
	JGE    done
	SUBQ   $64, CX
	JG     block

done:
	VZEROUPPER
	MOVQ AX, ret+64(FP)
	RET

// The kernel below takes eight fields at a time. A field's text has a lane of 16 bytes: the
// even fields in one register, and the odd ones in another. Interleaving those gives a
// register that has eight bytes for each field, in order.

#define ZERO Z16
#define CHAR_ZERO Z17
#define MINUS Z18
#define MARK Z19     // the decimal mark, exclusive-or '0'
#define PLACE Z20    // 0 to 15 in each lane
#define PLACE_1 Z21  // 1 to 16
#define PLACE_16 Z22 // -16 to -1
#define EIGHTS Z23
#define NINES Z24
#define TENS Z25     // byte pairs 10, 1
#define HUNDREDS Z26 // word pairs 100, 1
#define MYRIADS Z27  // word pairs 10000, 1
#define E8 Z28       // 100,000,000 for each field
#define SIXTEEN Z29  // for each field
#define ONE Z30      // for each field
#define MINUS_ONES Z31
#define LANE_STARTS K7

#define BROADCAST(INSTRUCTION, value, z) MOVQ $value, AX; INSTRUCTION AX, z

// LOAD fills z, whose first lane is x, with every other field from the one whose start is at first(BX).
#define LOAD(first, x, z) \
	MOVL         first(BX), AX;         \
	MOVL         (first+8)(BX), DX;     \
	MOVL         (first+16)(BX), R8;    \
	MOVL         (first+24)(BX), R9;    \
	VMOVDQU      (SI)(AX*1), x;         \
	VINSERTI32X4 $1, (SI)(DX*1), z, z;  \
	VINSERTI32X4 $2, (SI)(R8*1), z, z;  \
	VINSERTI32X4 $3, (SI)(R9*1), z, z

// DIGITS turns the fields in z into the values of their digits, right-aligned, without a
// leading minus sign or one decimal mark. Any other byte stays above 9. length has each
// field's length in all its bytes, and is overwritten. mark gets 1 + the mark's place, or
// 0, in both halves of each lane.
#define DIGITS(z, length, mark) \
	VPCMPEQB MINUS, z, LANE_STARTS, K1;      \
	VPXORD   CHAR_ZERO, z, z;                \
	VMOVDQU8 ZERO, K1, z;                    \
	VPADDB   PLACE_16, length, length;       \
	VPSHUFB  length, z, z;                   \
	VPCMPEQB MARK, z, K1;                    \
	VMOVDQU8.Z PLACE_1, K1, mark;            \
	VPSADBW  ZERO, mark, mark;               \
	VPSHUFD  $0x4e, mark, length;            \
	VPADDQ   length, mark, mark;             \
	VPSHUFB  ZERO, mark, length;             \
	VPCMPUB  $1, length, PLACE, K1;          \
	VPADDB   MINUS_ONES, PLACE, length;      \
	VPSHUFB  length, z, K1, z

// func shortNumbersVector(values []float64, text []byte, starts []uint32, mark byte)
TEXT ·shortNumbersVector(SB), NOSPLIT, $0-73
	MOVQ            values_base+0(FP), DI
	MOVQ            values_len+8(FP), CX
	MOVQ            text_base+24(FP), SI
	MOVQ            starts_base+48(FP), BX
	MOVBLZX         mark+72(FP), AX
	XORL            $0x30, AX
	VPBROADCASTB    AX, MARK
	VPXORD          ZERO, ZERO, ZERO
	BROADCAST(VPBROADCASTB, 0x30, CHAR_ZERO)
	BROADCAST(VPBROADCASTB, 0x2d, MINUS)
	BROADCAST(VPBROADCASTB, 8, EIGHTS)
	BROADCAST(VPBROADCASTB, 9, NINES)
	BROADCAST(VPBROADCASTB, -1, MINUS_ONES)
	BROADCAST(VPBROADCASTW, 0x010a, TENS)
	BROADCAST(VPBROADCASTD, 0x00010064, HUNDREDS)
	BROADCAST(VPBROADCASTD, 0x00012710, MYRIADS)
	BROADCAST(VPBROADCASTQ, 100000000, E8)
	BROADCAST(VPBROADCASTQ, 16, SIXTEEN)
	BROADCAST(VPBROADCASTQ, 1, ONE)
	BROADCAST(KMOVQ, 0x0001000100010001, LANE_STARTS)
	VBROADCASTI32X4 ·ascending(SB), PLACE
	VPSUBB          MINUS_ONES, PLACE, PLACE_1
	VPSUBB          EIGHTS, PLACE, PLACE_16
	VPSUBB          EIGHTS, PLACE_16, PLACE_16
	VMOVUPD         ·divisors(SB), Z14
	VMOVUPD         ·divisors+64(SB), Z13

eight:
	// Z2 has the lengths, Z0 the even fields and Z1 the odd ones.
	VPMOVZXDQ (BX), Z3
	VPMOVZXDQ 4(BX), Z2
	VPSUBQ    Z3, Z2, Z2
	VPSUBQ    ONE, Z2, Z2
	LOAD(0, X0, Z0)
	LOAD(4, X1, Z1)

	// K2 marks the negative fields, and Z5 has 1 + the place of each decimal mark.
	VPUNPCKLQDQ Z1, Z0, Z3
	VPXORQ      MINUS, Z3, Z3
	VPSLLQ      $56, Z3, Z3
	VPTESTNMQ   Z3, Z3, K2
	VPSHUFB     ZERO, Z2, Z3
	VPSHUFB     EIGHTS, Z2, Z4
	DIGITS(Z0, Z3, Z5)
	DIGITS(Z1, Z4, Z6)
	VPUNPCKLQDQ Z6, Z5, Z5

	// K3 marks the fields that are short, and have digits and nothing else left.
	VPUNPCKLQDQ Z1, Z0, Z3
	VPUNPCKHQDQ Z1, Z0, Z4
	VPMAXUB     Z3, Z4, Z3
	VPSUBUSB    NINES, Z3, Z3
	VPTESTNMQ   Z3, Z3, K3
	VPCMPUQ     $2, SIXTEEN, Z2, K3, K3
	VPMINUQ     ONE, Z5, Z3
	VPADDQ      ONE, Z3, K2, Z3
	VPCMPUQ     $1, Z2, Z3, K3, K3

	// The digits are joined into pairs, fours, eights and sixteens.
	VPMADDUBSW TENS, Z0, Z0
	VPMADDUBSW TENS, Z1, Z1
	VPMADDWD   HUNDREDS, Z0, Z0
	VPMADDWD   HUNDREDS, Z1, Z1
	VPACKUSDW  Z1, Z0, Z0
	VPMADDWD   MYRIADS, Z0, Z0
	VPSRLQ     $32, Z0, Z1
	VPMULUDQ   E8, Z0, Z0
	VPADDQ     Z1, Z0, Z0
	VPSUBQ     Z0, ZERO, K2, Z0
	VCVTQQ2PD  Z0, Z0

	// The divisor's exponent is 16 - Z5, modulo 16. All bits set make a NaN.
	VPSUBQ    Z5, SIXTEEN, Z5
	VPERMI2PD Z13, Z14, Z5
	VMOVUPD   MINUS_ONES, Z1
	VDIVPD    Z5, Z0, K3, Z1
	VMOVUPD   Z1, (DI)
	ADDQ      $32, BX
	ADDQ      $64, DI
	SUBQ      $8, CX
	JG        eight
	VZEROUPPER
	RET
