//go:build long

package local_test

import "testing"

// repetitions multiplies the number of random problems.
const repetitions = 20

func TestLargeKnownOptimaAreReached(t *testing.T) {
	checkKnownOptimum(t, "imdb-ridge", "")
	checkKnownOptimum(t, "imdb-svm", "")
	checkKnownOptimum(t, "rcv1-lasso", "cd", "approx")
	checkKnownOptimum(t, "rcv1-mid", "cd", "approx", "rpsd")
	checkKnownOptimum(t, "rcv1-group", "cd", "arpsd")
}
