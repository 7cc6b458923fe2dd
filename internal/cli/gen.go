package cli

import (
	"io"

	"github.com/spyglass/spyglass/internal/cli/program"
	"github.com/spyglass/spyglass/internal/gen"
)

type genCommand struct {
	gen.Spec
	Out string `placeholder:"PATH" help:"File to write (default: standard output)."`
}

// Run writes the data set.
func (c *genCommand) Run(s program.Streams) error {
	g, err := gen.New(c.Spec)
	if err != nil {
		return err
	}
	return writeTo(c.Out, s, func(w io.Writer) error { return g.Write(w, 0, g.Rows()) })
}
