package cli

import (
	"context"
	"time"

	"github.com/spyglass/spyglass/internal/cli/program"
	"github.com/spyglass/spyglass/internal/cli/train"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/internal/fit"
	"github.com/spyglass/spyglass/internal/job"
)

type fitCommand struct {
	Data        []string `arg:"" help:"Data files, directories of part files, or - for standard input."`
	Workers     int      `placeholder:"M" help:"Cut the rows into M shards (default: one for each core)."`
	train.Flags `embed:""`
	Input       data.Options `embed:"" group:"Input"`
}

func (c *fitCommand) Run(s program.Streams) error {
	started := time.Now()
	config, err := c.Config(job.Fit, c.Workers, c.Input)
	if err != nil {
		return err
	}
	load := func() (*data.Table, error) { return read.Reader{Options: c.Input, Stdin: s.In}.Read(c.Data) }
	return trainInProcess(s, &c.Flags, config, c.Data, load, func(ctx context.Context, config job.Config, table *data.Table) (*job.Result, error) {
		return fit.Run(ctx, config, table, started)
	})
}

// trainInProcess checks the outputs against the inputs, reads the data, trains with
// the driver, and writes out the result.
func trainInProcess(s program.Streams, flags *train.Flags, config job.Config, inputs []string,
	read func() (*data.Table, error), drive func(context.Context, job.Config, *data.Table) (*job.Result, error)) error {
	session, err := flags.Open(s, append(inputs, flags.Validate)...)
	if err != nil {
		return err
	}
	table, err := read()
	if err != nil {
		return session.Finish(context.Background(), nil, err)
	}
	session.Notes(table.Choices()...)
	config.Warnings = table.Warnings()
	ctx, stop := train.Interruptible()
	defer stop()
	config.Observe = session.Observe
	result, err := drive(ctx, config, table)
	return session.Finish(ctx, result, err)
}
