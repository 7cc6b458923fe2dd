// Bench runs Spyglass beside LIBLINEAR, glmnet and scikit-learn, and prints the
// ratios. It fails if any result is worse than its limit. Run it from the
// repository with "go run ./cmd/bench".
package main

import (
	"os"

	"github.com/spyglass/spyglass/internal/cli/program"
	"github.com/spyglass/spyglass/internal/dev/bench"
)

func main() {
	streams := program.Streams{In: os.Stdin, Out: os.Stdout, Err: os.Stderr}
	os.Exit(program.Run("bench", "Measure Spyglass beside its peers.", new(bench.Command), os.Args[1:], streams))
}
