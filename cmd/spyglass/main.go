// Spyglass trains sparse linear models on one machine or a simulated cluster,
// and works with the models and their data. Run "spyglass --help" for its commands.
package main

import (
	"os"

	"github.com/spyglass/spyglass/internal/cli"
)

func main() { os.Exit(cli.Main(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }
