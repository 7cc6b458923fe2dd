//go:build !long

package local_test

// rounds multiplies the number of random problems.
const rounds = 1
