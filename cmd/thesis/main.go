// Thesis reruns the experiments of Grishchenko's thesis on the reference data,
// and prints each of its claims beside what Spyglass measures. See docs/thesis.md.
package main

import (
	"os"

	"github.com/spyglass/spyglass/internal/cli/program"
	"github.com/spyglass/spyglass/internal/dev/thesis"
)

func main() {
	os.Exit(thesis.Main(os.Args[1:], program.Streams{In: os.Stdin, Out: os.Stdout, Err: os.Stderr}))
}
