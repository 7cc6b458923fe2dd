//go:build !purego

// The kernels for AVX-512.

#define LANES 8

#define V0 Z0
#define V1 Z1
#define V2 Z2
#define V3 Z3
#define V4 Z4
#define V5 Z5
#define V6 Z6
#define V7 Z7
#define V8 Z8
#define V9 Z9
#define V10 Z10
#define V11 Z11
#define V12 Z12
#define V13 Z13
#define V14 Z14
#define V15 Z15

#define LOGISTIC ·logisticAVX512
#define LOGISTIC_CURVATURE ·logisticCurvatureAVX512
#define LOGISTIC_BOUND ·logisticBoundAVX512
#define RAISE ·raiseAVX512
#define EXPONENTIALS ·exponentialsAVX512
#define NORMALISE ·normaliseAVX512
#define MULTIPLY ·multiplyAVX512
#define SLOPE_MOMENTS ·slopeMomentsAVX512

// BY_SIGN sets out to negative in the lanes where the sign of x is set, and to other in the rest.
#define BY_SIGN(x, negative, other, out) \
	VPMOVQ2M  x, K1; \
	VBLENDMPD negative, other, K1, out

// FOLD combines the lanes of v by op, and leaves the result in X0. It overwrites V0 and V1.
#define FOLD(op, v) \
	VMOVAPD       v, Z1;      \
	VEXTRACTF64X4 $1, Z1, Y0; \
	op            Y1, Y0, Y1; \
	VEXTRACTF128  $1, Y1, X0; \
	op            X1, X0, X0; \
	VPERMILPD     $1, X0, X1; \
	op            X1, X0, X0

#include "kernels_amd64.h"
