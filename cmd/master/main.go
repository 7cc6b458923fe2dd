// Master trains a sparse linear model on shards that worker processes hold. Run
// "master --help" for its flags.
package main

import (
	"os"

	"github.com/spyglass/spyglass/internal/cli/node"
	"github.com/spyglass/spyglass/internal/cli/program"
)

func main() {
	os.Exit(node.Master(os.Args[1:], program.Streams{In: os.Stdin, Out: os.Stdout, Err: os.Stderr}))
}
