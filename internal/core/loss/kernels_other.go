//go:build !amd64 || purego

package loss

// available returns the sets of kernels that this processor runs, the widest first.
func available() []*kernels { return []*kernels{&portable} }
