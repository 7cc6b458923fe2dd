//go:build !purego

#include "textflag.h"

// func prefetch(rows []uint32, values unsafe.Pointer)
TEXT ·prefetch(SB), NOSPLIT, $0-32
	MOVQ       rows_base+0(FP), SI
	MOVQ       rows_len+8(FP), CX
	MOVQ       values+24(FP), DI
	PREFETCHT0 (SI)
	PREFETCHT0 -4(SI)(CX*4)
	PREFETCHT0 64(SI)
	PREFETCHT0 128(SI)
	PREFETCHT0 192(SI)
	TESTQ      DI, DI
	JZ         done
	PREFETCHT0 (DI)
	PREFETCHT0 64(DI)
	PREFETCHT0 128(DI)

done:
	RET
