//go:build !long

package local_test

// repetitions multiplies the number of random problems.
const repetitions = 1
