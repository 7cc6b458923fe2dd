package cli

import (
	"io"

	"github.com/spyglass/spyglass/internal/base/output"
	"github.com/spyglass/spyglass/internal/cli/program"
	"github.com/spyglass/spyglass/internal/core/model"
)

type exportCommand struct {
	Model  string `arg:"" help:"Model file."`
	Format string `name:"format" required:"" enum:"liblinear,csv" placeholder:"liblinear|csv" help:"A model file for LIBLINEAR, or a table of feature, name and weight."`
	Out    string `placeholder:"FILE" help:"File to write (default: standard output)."`
}

// Run writes the model in another program's format.
func (c *exportCommand) Run(s program.Streams) error {
	m, err := model.Load(c.Model)
	if err != nil {
		return err
	}
	if c.Out != "" {
		if err := output.Check(c.Out, c.Model); err != nil {
			return err
		}
	}
	return writeTo(c.Out, s, func(w io.Writer) error { return m.Export(w, c.Format) })
}
