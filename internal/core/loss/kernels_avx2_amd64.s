//go:build !purego

// The kernels for AVX2.

#define LANES 4

#define V0 Y0
#define V1 Y1
#define V2 Y2
#define V3 Y3
#define V4 Y4
#define V5 Y5
#define V6 Y6
#define V7 Y7
#define V8 Y8
#define V9 Y9
#define V10 Y10
#define V11 Y11
#define V12 Y12
#define V13 Y13
#define V14 Y14
#define V15 Y15

#define LOGISTIC ·logisticAVX2
#define LOGISTIC_CURVATURE ·logisticCurvatureAVX2
#define LOGISTIC_BOUND ·logisticBoundAVX2
#define RAISE ·raiseAVX2
#define EXPONENTIALS ·exponentialsAVX2
#define NORMALISE ·normaliseAVX2
#define MULTIPLY ·multiplyAVX2
#define SLOPE_MOMENTS ·slopeMomentsAVX2

// BY_SIGN sets out to negative in the lanes where the sign of x is set, and to other in the rest.
#define BY_SIGN(x, negative, other, out) VBLENDVPD x, negative, other, out

// FOLD combines the lanes of v by op, and leaves the result in X0. It overwrites V0 and V1.
#define FOLD(op, v) \
	VMOVAPD      v, Y1;      \
	VEXTRACTF128 $1, Y1, X0; \
	op           X1, X0, X0; \
	VPERMILPD    $1, X0, X1; \
	op           X1, X0, X0

#include "kernels_amd64.h"
