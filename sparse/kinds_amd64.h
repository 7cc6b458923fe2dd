#include "go_asm.h"

// A kernel is a macro that BY_KIND expands once for each kind that stores numbers. Its
// arguments are two loaders, the bytes that a number takes, and four labels. It starts at
// the first label, and must not run past its end. So all kinds sum in the same order, and
// a result does not depend on how the numbers are stored.

// These load four numbers as float64 into the register y, whose lower half is x.
#define UINT8_4(from, x, y) VPMOVZXBD from, x; VCVTDQ2PD x, y
#define INT16_4(from, x, y) VPMOVSXWD from, x; VCVTDQ2PD x, y
#define FLOAT32_4(from, x, y) VCVTPS2PD from, y
#define FLOAT64_4(from, x, y) VMOVUPD from, y

// These load one number as float64 into x, and clear the rest of it. They overwrite AX.
#define UINT8_1(from, x) MOVBLZX from, AX; VMOVD AX, x; VCVTDQ2PD x, x
#define INT16_1(from, x) MOVWLSX from, AX; VMOVD AX, x; VCVTDQ2PD x, x
#define FLOAT32_1(from, x) VMOVSS from, x; VCVTPS2PD x, x
#define FLOAT64_1(from, x) VMOVSD from, x

// BY_KIND runs the kernel for the kind in AX.
#define BY_KIND(KERNEL) \
	CMPB AX, $const_float32s; \
	JEQ  float32a;            \
	JLT  integers;            \
	KERNEL(FLOAT64_4, FLOAT64_1, 8, float64a, float64b, float64c, float64d); \
	KERNEL(FLOAT32_4, FLOAT32_1, 4, float32a, float32b, float32c, float32d); \
integers:                     \
	CMPB AX, $const_int16s;   \
	JEQ  int16a;              \
	KERNEL(UINT8_4, UINT8_1, 1, uint8a, uint8b, uint8c, uint8d); \
	KERNEL(INT16_4, INT16_1, 2, int16a, int16b, int16c, int16d)
