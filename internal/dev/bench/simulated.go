package bench

import (
	"fmt"
	"slices"

	"github.com/spyglass/spyglass/internal/job"
)

// simulate runs a problem in sim mode with 8 workers.
func (b *bench) simulate(problem string, flags ...string) (job.Summary, error) {
	args, err := b.problem(problem)
	if err != nil {
		return job.Summary{}, err
	}
	return summary(b.spyglass("sim", slices.Concat(args, []string{"--workers", "8"}, flags)...))
}

func (b *bench) traffic() error {
	for _, target := range []struct {
		problem   string
		must, aim float64
	}{{"rcv1-sparse", 0.25, 0.08}, {"rcv1-l1", 4.4, 0.45}, {"imdb-sparse", 1.5, 0.5}, {"imdb-l1", 12, 3.8}} {
		s, err := b.simulate(target.problem)
		if err != nil {
			return err
		}
		b.add(measure{
			name: target.problem + ": traffic, 8 workers", value: float64(s.BytesUp+s.BytesDown) / 1e6, unit: " MB", must: target.must, aim: target.aim,
			detail: fmt.Sprintf("%d epochs, error %.0e", s.Epochs, max(s.Objective/b.optima[target.problem].Objective-1, 0)),
		})
	}
	return nil
}

func (b *bench) delays() error {
	for _, target := range []struct {
		delay     string
		seeds     int
		must, aim float64
	}{{"straggler:10", 1, 2, 4}, {"lognormal:1", 5, 1, 1.5}} {
		var mean [2]float64 // virtual seconds: by default, and waiting for everyone
		for seed := range target.seeds {
			for k, flags := range [][]string{nil, {"--patience", "inf"}} {
				s, err := b.simulate("rcv1-l1", append(flags, "--delay", target.delay, "--seed", fmt.Sprint(seed))...)
				if err != nil {
					return err
				}
				mean[k] += s.VirtualSeconds / float64(target.seeds)
			}
		}
		b.add(measure{
			name: "rcv1-l1, " + target.delay + ": against `--patience inf`", value: mean[1] / mean[0], unit: "×", must: target.must, aim: target.aim,
			detail: fmt.Sprintf("%.0f ms and %.0f ms of virtual time; seeds: %d", 1e3*mean[0], 1e3*mean[1], target.seeds),
		})
	}
	return nil
}
