//go:build !amd64 || purego

package loss

const vectorized = false

var logisticVector = logisticPortable
