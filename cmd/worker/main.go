// Worker holds one shard of the data and computes on it for a master. Run
// "worker --help" for its flags.
package main

import (
	"os"

	"github.com/spyglass/spyglass/internal/cli/node"
	"github.com/spyglass/spyglass/internal/cli/program"
)

func main() {
	os.Exit(node.Worker(os.Args[1:], program.Streams{In: os.Stdin, Out: os.Stdout, Err: os.Stderr}))
}
