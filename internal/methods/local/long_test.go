//go:build long

package local_test

import "testing"

// rounds multiplies the number of random problems.
const rounds = 20

func TestLargeKnownOptimaAreReached(t *testing.T) {
	reach(t, "rcv1-lasso", "cd", "approx")
	reach(t, "rcv1-mid", "cd", "approx", "rpsd")
	reach(t, "rcv1-group", "cd", "arpsd")
}
