package bench

import "fmt"

// maxMemoryRatio is the limit of our peak memory over LIBLINEAR's.
const maxMemoryRatio = 1.5

// denseComparisons are problems with l2 and no l1. Each is timed against the fastest of some of LIBLINEAR's solvers.
var denseComparisons = []struct {
	problem    string
	solvers    []liblinearSolver
	minSpeedup float64
}{
	{"rcv1-ridge", []liblinearSolver{logisticDual, logisticPrimal}, 2},
	{"imdb-ridge", []liblinearSolver{logisticDual, logisticPrimal}, 2},
	{"rcv1-svm", []liblinearSolver{squaredHingeDual}, 1},
	{"imdb-svm", []liblinearSolver{squaredHingeDual}, 1},
}

func (b *bench) denseSolutions() error {
	for _, c := range denseComparisons {
		args, err := b.problem(c.problem)
		if err != nil {
			return err
		}
		allCores, oneCore, err := b.timeSpyglass(c.problem, args, "")
		if err != nil {
			return err
		}
		peer, err := b.fastestLiblinear(c.problem, args, c.solvers...)
		if err != nil {
			return err
		}
		b.add(speedup(allCores, oneCore, peer, c.minSpeedup))
		b.add(measurement{
			name: c.problem + ": peak memory over LIBLINEAR's", value: allCores.megabytes / peer.megabytes, unit: "-fold", limit: maxMemoryRatio,
			detail: fmt.Sprintf("%.0f MB and %.0f MB", allCores.megabytes, peer.megabytes),
		})
	}
	return nil
}
