package bench

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/internal/fit"
	"github.com/spyglass/spyglass/internal/job"
)

// roundingError is how far two objectives near 1 may differ by rounding alone.
const roundingError = 1e-14

// path compares a path of 20 values with 20 fits, on data that is already read.
func (b *bench) path() error {
	args, err := b.problem("rcv1-l1")
	if err != nil {
		return err
	}
	table, err := read.Files(args[:1], data.Options{})
	if err != nil {
		return err
	}
	train := func(goal job.Goal) (*job.Result, error) {
		return fit.Run(context.Background(), job.Config{Goal: goal}, table, time.Now())
	}
	var pathSeconds, fitSeconds []float64
	for range b.Runs {
		path, err := train(job.Goal{Path: 20})
		if err != nil {
			return err
		}
		total := 0.0
		for _, row := range path.Path {
			alone, err := train(job.Goal{L1: &row.L1})
			if err != nil {
				return err
			}
			total += alone.Seconds
			if math.Abs(alone.Objective-row.Objective) > max(alone.Gap, row.Gap)+roundingError {
				return fmt.Errorf("at l1 = %v the path reaches %v, and a fit %v", row.L1, row.Objective, alone.Objective)
			}
		}
		pathSeconds = append(pathSeconds, path.Seconds)
		fitSeconds = append(fitSeconds, total)
	}
	b.add(measurement{
		name: "rcv1: a path of 20 against 20 fits", value: median(fitSeconds) / median(pathSeconds), unit: "×", limit: 2,
		detail: fmt.Sprintf("%.2f s and %.2f s, reading aside", median(pathSeconds), median(fitSeconds)),
	})
	return nil
}
