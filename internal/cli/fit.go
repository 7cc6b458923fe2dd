package cli

import (
	"context"
	"time"

	"github.com/spyglass/spyglass/internal/cli/program"
	"github.com/spyglass/spyglass/internal/cli/train"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/fit"
	"github.com/spyglass/spyglass/internal/job"
)

type fitCommand struct {
	Data        []string `arg:"" help:"Data files, directories of part files, or - for standard input."`
	Workers     int      `placeholder:"M" help:"Cut the rows into M shards (default: one for each core)."`
	train.Flags `embed:""`
	Input       data.Options `embed:""`
}

func (c *fitCommand) Run(s program.Streams) error {
	began := time.Now()
	config, err := c.Config(job.Fit, c.Workers, c.Input)
	if err != nil {
		return err
	}
	session, err := c.Open(s, append(c.Data, c.Validate)...)
	if err != nil {
		return err
	}
	table, err := data.Reader{Options: c.Input, Stdin: s.In}.Read(c.Data)
	if err != nil {
		return session.Finish(context.Background(), nil, err)
	}
	session.Notes(table.Notes()...)
	ctx, stop := train.Interruptible()
	defer stop()
	config.Observe = session.Observe
	result, err := fit.Run(ctx, config, table, began)
	return session.Finish(ctx, result, err)
}
