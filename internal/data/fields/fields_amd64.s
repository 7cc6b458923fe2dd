//go:build !purego

#include "textflag.h"

// STORE stores sixteen of the positions that were found, which are the bytes of x plus Z3.
#define STORE(x, offset) \
	VPMOVZXBD x, Z6;      \
	VPADDD    Z3, Z6, Z6; \
	VMOVDQU32 Z6, offset(DI)(AX*4)

// STORE_FOUND stores the positions of the first BX bytes that K1 marks, after the AX stored so far.
#define STORE_FOUND(stored) \
	VPCOMPRESSB.Z Z2, K1, Z5; \
	STORE(X5, 0);             \
	CMPQ          BX, $16;    \
	JLE           stored;     \
	VEXTRACTI32X4 $1, Z5, X7; \
	STORE(X7, 64);            \
	VEXTRACTI32X4 $2, Z5, X7; \
	STORE(X7, 128);           \
	VEXTRACTI32X4 $3, Z5, X7; \
	STORE(X7, 192);           \
stored:                       \
	ADDQ          BX, AX;     \
	VPADDD        Z4, Z3, Z3; \
	ADDQ          $64, SI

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
	POPCNTQ BX, BX
	STORE_FOUND(stored)
	CMPQ    AX, R8
	JGE     done
	SUBQ    $64, CX
	JG      block

done:
	VZEROUPPER
	MOVQ AX, ret+64(FP)
	RET

// func findSpacesVector(ends *uint32, text *byte, at, limit int) int
TEXT ·findSpacesVector(SB), NOSPLIT, $0-40
	MOVQ         ends+0(FP), DI
	MOVQ         text+8(FP), SI
	MOVQ         at+16(FP), AX
	MOVQ         limit+24(FP), R8
	ADDQ         AX, SI
	VPBROADCASTD AX, Z3
	MOVL         $0x20, AX
	VPBROADCASTB AX, Z0
	VMOVDQU8     ·ascending(SB), Z2
	MOVL         $64, AX
	VPBROADCASTD AX, Z4
	XORL         AX, AX

block:
	// CX marks the control characters. Only bytes up to the first of those count.
	VMOVDQU8 (SI), Z5
	VPCMPUB  $2, Z0, Z5, K1
	VPCMPUB  $1, Z0, Z5, K2
	KMOVQ    K1, BX
	KMOVQ    K2, CX
	BLSMSKQ  CX, DX
	ANDQ     DX, BX
	POPCNTQ  BX, BX
	STORE_FOUND(stored)
	TESTQ    CX, CX
	JNZ      done
	CMPQ     AX, R8
	JL       block

done:
	VZEROUPPER
	MOVQ AX, ret+32(FP)
	RET

// The kernels below take eight fields at a time. A field's text has a lane of 16 bytes: the
// even fields in one register, and the odd ones in another. Interleaving those gives a
// register that has eight bytes for each field, in order.

#define ZERO Z16
#define CHAR_ZERO Z17
#define MINUS Z18
#define MARK Z19     // the decimal mark, less '0'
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

// CONSTANTS sets those registers, with the decimal mark in AX. Z14 and Z13 get the powers of ten.
#define CONSTANTS \
	SUBL            $0x30, AX;                      \
	VPBROADCASTB    AX, MARK;                       \
	VPXORD          ZERO, ZERO, ZERO;               \
	BROADCAST(VPBROADCASTB, 0x30, CHAR_ZERO);       \
	BROADCAST(VPBROADCASTB, 0x2d, MINUS);           \
	BROADCAST(VPBROADCASTB, 8, EIGHTS);             \
	BROADCAST(VPBROADCASTB, 9, NINES);              \
	BROADCAST(VPBROADCASTB, -1, MINUS_ONES);        \
	BROADCAST(VPBROADCASTW, 0x010a, TENS);          \
	BROADCAST(VPBROADCASTD, 0x00010064, HUNDREDS);  \
	BROADCAST(VPBROADCASTD, 0x00012710, MYRIADS);   \
	BROADCAST(VPBROADCASTQ, 100000000, E8);         \
	BROADCAST(VPBROADCASTQ, 16, SIXTEEN);           \
	BROADCAST(VPBROADCASTQ, 1, ONE);                \
	VBROADCASTI32X4 ·ascending(SB), PLACE;          \
	VPSUBB          MINUS_ONES, PLACE, PLACE_1;     \
	VPSUBB          EIGHTS, PLACE, PLACE_16;        \
	VPSUBB          EIGHTS, PLACE_16, PLACE_16;     \
	VMOVUPD         ·divisors(SB), Z14;             \
	VMOVUPD         ·divisors+64(SB), Z13

// LOAD fills z, whose first lane is x, from every other position from the one at first(BX). It
// loads the bytes that lie shift bytes from each.
#define LOAD(first, shift, x, z) \
	MOVL         first(BX), AX;             \
	MOVL         (first+8)(BX), DX;         \
	MOVL         (first+16)(BX), R8;        \
	MOVL         (first+24)(BX), R9;        \
	VMOVDQU      shift(SI)(AX*1), x;        \
	VINSERTI32X4 $1, shift(SI)(DX*1), z, z; \
	VINSERTI32X4 $2, shift(SI)(R8*1), z, z; \
	VINSERTI32X4 $3, shift(SI)(R9*1), z, z

// REMOVE_MARK takes a decimal mark out of each lane of z, which holds right-aligned values of
// digits. mark gets 1 + the mark's place, or 0, in both halves of each lane. A second mark stays.
#define REMOVE_MARK(z, mark, spare) \
	VPCMPEQB   MARK, z, K1;              \
	VMOVDQU8.Z PLACE_1, K1, mark;        \
	VPSADBW    ZERO, mark, mark;         \
	VPSHUFD    $0x4e, mark, spare;       \
	VPADDQ     spare, mark, mark;        \
	VPSHUFB    ZERO, mark, spare;        \
	VPCMPUB    $1, spare, PLACE, K1;     \
	VPADDB     MINUS_ONES, PLACE, spare; \
	VPSHUFB    spare, z, K1, z

// JOIN takes the even fields in Z0 and the odd ones in Z1, whose lengths are in Z2, as right-aligned
// values of digits. It sets Z0 to each field's digits as an integer, and Z5 to 1 + the place of its
// decimal mark or 0. K3 marks the fields that are short, and have nothing else in them.
#define JOIN \
	REMOVE_MARK(Z0, Z5, Z3);              \
	REMOVE_MARK(Z1, Z6, Z4);              \
	VPUNPCKLQDQ Z6, Z5, Z5;               \
	VPUNPCKLQDQ Z1, Z0, Z3;               \
	VPUNPCKHQDQ Z1, Z0, Z4;               \
	VPMAXUB     Z3, Z4, Z3;               \
	VPSUBUSB    NINES, Z3, Z3;            \
	VPTESTNMQ   Z3, Z3, K3;               \
	VPCMPUQ     $2, SIXTEEN, Z2, K3, K3;  \
	VPMADDUBSW  TENS, Z0, Z0;             \
	VPMADDUBSW  TENS, Z1, Z1;             \
	VPMADDWD    HUNDREDS, Z0, Z0;         \
	VPMADDWD    HUNDREDS, Z1, Z1;         \
	VPACKUSDW   Z1, Z0, Z0;               \
	VPMADDWD    MYRIADS, Z0, Z0;          \
	VPSRLQ      $32, Z0, Z1;              \
	VPMULUDQ    E8, Z0, Z0;               \
	VPADDQ      Z1, Z0, Z0

// DIVIDE follows JOIN. It stores the fields' values at DI, negated where K2 says so, and NaN where K3
// is clear. The divisor's exponent is 16 - Z5, modulo 16.
#define DIVIDE \
	VPSUBQ    Z0, ZERO, K2, Z0; \
	VCVTQQ2PD Z0, Z0;           \
	VPSUBQ    Z5, SIXTEEN, Z5;  \
	VPERMI2PD Z13, Z14, Z5;     \
	VMOVUPD   MINUS_ONES, Z1;   \
	VDIVPD    Z5, Z0, K3, Z1;   \
	VMOVUPD   Z1, (DI)

// ALIGN turns the fields that start z's lanes into right-aligned values of digits, a leading
// minus sign counting as 0. length has each field's length in all its bytes, and is overwritten.
#define ALIGN(z, length) \
	VPCMPEQB MINUS, z, LANE_STARTS, K1; \
	VPSUBB   CHAR_ZERO, z, z;           \
	VMOVDQU8 ZERO, K1, z;               \
	VPADDB   PLACE_16, length, length;  \
	VPSHUFB  length, z, z

// func shortNumbersVector(values []float64, text []byte, starts []uint32, mark byte)
TEXT ·shortNumbersVector(SB), NOSPLIT, $0-73
	MOVQ    values_base+0(FP), DI
	MOVQ    values_len+8(FP), CX
	MOVQ    text_base+24(FP), SI
	MOVQ    starts_base+48(FP), BX
	MOVBLZX mark+72(FP), AX
	CONSTANTS
	BROADCAST(KMOVQ, 0x0001000100010001, LANE_STARTS)

eight:
	VPMOVZXDQ (BX), Z3
	VPMOVZXDQ 4(BX), Z2
	VPSUBQ    Z3, Z2, Z2
	VPSUBQ    ONE, Z2, Z2
	LOAD(0, 0, X0, Z0)
	LOAD(4, 0, X1, Z1)

	// K2 marks the negative fields.
	VPUNPCKLQDQ Z1, Z0, Z3
	VPXORQ      MINUS, Z3, Z3
	VPSLLQ      $56, Z3, Z3
	VPTESTNMQ   Z3, Z3, K2
	VPSHUFB     ZERO, Z2, Z3
	VPSHUFB     EIGHTS, Z2, Z4
	ALIGN(Z0, Z3)
	ALIGN(Z1, Z4)
	JOIN

	// A field must be longer than its mark and its sign.
	VPMINUQ ONE, Z5, Z3
	VPADDQ  ONE, Z3, K2, Z3
	VPCMPUQ $1, Z2, Z3, K3, K3
	DIVIDE
	ADDQ    $32, BX
	ADDQ    $64, DI
	SUBQ    $8, CX
	JG      eight
	VZEROUPPER
	RET

#define SIXTY_FOUR Z9 // these four are for each field
#define COLON Z10     // less '0', in the top byte
#define E4 Z11
#define WHOLE_BYTES Z12

// TRIM turns the fields that end z's lanes into values of digits, a leading minus sign counting
// as 0. first has the place of each field's start in all its bytes. It gets a byte that is
// not 0 in the lane of each negative field.
#define TRIM(z, first) \
	VPCMPUB    $5, first, PLACE, K1; \
	VPCMPEQB   first, PLACE, K2;     \
	VPCMPEQB   MINUS, z, K2, K2;     \
	VPMOVM2B   K2, first;            \
	KANDNQ     K1, K2, K1;           \
	VPSUBB.Z   CHAR_ZERO, z, K1, z

// func pairsVector(index *uint32, value *float64, text *byte, ends *uint32, last int64) int
TEXT ·pairsVector(SB), NOSPLIT, $0-48
	MOVQ         index+0(FP), R10
	MOVQ         value+8(FP), DI
	MOVQ         text+16(FP), SI
	MOVQ         ends+24(FP), BX
	MOVQ         last+32(FP), AX
	VPBROADCASTQ AX, Z8
	MOVL         $0x2e, AX
	CONSTANTS
	BROADCAST(VPBROADCASTQ, 64, SIXTY_FOUR)
	BROADCAST(VPBROADCASTQ, 0x0a00000000000000, COLON)
	BROADCAST(VPBROADCASTQ, 10000, E4)
	BROADCAST(VPBROADCASTQ, 56, WHOLE_BYTES)
	XORL         CX, CX

eight:
	// Z0 has the eight bytes after each space, and Z2 the bits that their leading digits take.
	LOAD(0, 1, X0, Z0)
	LOAD(4, 1, X1, Z1)
	VPUNPCKLQDQ Z1, Z0, Z0
	VPSUBB      CHAR_ZERO, Z0, Z0
	VPSUBUSB    NINES, Z0, Z2
	VPSUBQ      Z2, ZERO, Z3
	VPANDQ      Z3, Z2, Z2
	VPLZCNTQ    Z2, Z2
	VPANDNQ     WHOLE_BYTES, Z2, Z2

	// K4 marks the pairs whose index has digits, then a colon, and is above the one before.
	VPSRLVQ    Z2, Z0, Z3
	VPSLLQ     $56, Z3, Z3
	VPCMPEQQ   COLON, Z3, K4
	VPTESTMQ   Z2, Z2, K4, K4
	VPSUBQ     Z2, SIXTY_FOUR, Z3
	VPSLLVQ    Z3, Z0, Z0
	VPMADDUBSW TENS, Z0, Z0
	VPMADDWD   HUNDREDS, Z0, Z0
	VPSRLQ     $32, Z0, Z1
	VPMULUDQ   E4, Z0, Z0
	VPADDQ     Z1, Z0, Z0
	VALIGNQ    $7, Z8, Z0, Z3
	VPCMPGTQ   Z3, Z0, K4, K4
	VMOVDQU64  Z0, Z8
	VPMOVQD    Z0, Y0
	VMOVDQU    Y0, (R10)(CX*4)

	// Z2 has the values' lengths.
	VPSRLQ    $3, Z2, Z2
	VPMOVZXDQ (BX), Z3
	VPMOVZXDQ 4(BX), Z4
	VPSUBQ    Z3, Z4, Z4
	VPSUBQ    Z2, Z4, Z2
	VPSUBQ    ONE, Z2, Z2
	VPSUBQ    ONE, Z2, Z2
	LOAD(4, -16, X0, Z0)
	LOAD(8, -16, X1, Z1)
	VPSUBQ    Z2, SIXTEEN, Z4
	VPSHUFB   ZERO, Z4, Z3
	VPSHUFB   EIGHTS, Z4, Z4
	TRIM(Z0, Z3)
	TRIM(Z1, Z4)

	// K2 marks the negative values.
	VPUNPCKLQDQ Z4, Z3, Z5
	VPUNPCKHQDQ Z4, Z3, Z6
	VPORQ       Z5, Z6, Z5
	VPTESTMQ    Z5, Z5, K2
	JOIN
	VPTESTMQ    Z0, Z0, K3, K3
	DIVIDE
	KANDB       K3, K4, K4
	KMOVB       K4, AX
	ADDQ        $32, BX
	ADDQ        $64, DI
	ADDQ        $8, CX
	CMPL        AX, $0xff
	JEQ         eight

	NOTL   AX
	TZCNTL AX, AX
	LEAQ   -8(CX)(AX*1), CX
	VZEROUPPER
	MOVQ   CX, ret+40(FP)
	RET
