//go:build !amd64 || purego

package sparse

const vectorized = false

var (
	dotVector  = dotPortable
	axpyVector = axpyPortable

	gatherSumVector       = gatherSum
	gatherDotVector       = gatherDot
	scatterConstantVector = scatterConstant
	scatterAxpyVector     = scatterAxpy
	scatterRowVector      = scatterRow
)
