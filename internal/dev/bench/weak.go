package bench

import (
	"fmt"
	"slices"

	"github.com/spyglass/spyglass/internal/dev/reference"
)

const (
	// optimumTol is the tolerance of the run that gives a weak problem's optimum. The gap is slow to fall
	// further, but the objective is by then far nearer than that. LIBLINEAR may not beat it by over maxShortfall.
	optimumTol, maxShortfall = "3e-5", accuracy / 10
	// LIBLINEAR takes many seconds on those problems, so it starts from a tight tolerance and has few runs.
	weakLoosest, maxWeakRuns = 3e-6, 3
)

// weakL1 compares Spyglass with LIBLINEAR under an l1 a hundred times weaker than that of
// rcv1-l1 and imdb-l1, which is LIBLINEAR's C = 100 and C = 10.
func (b *bench) weakL1() error {
	const weakening, minSpeedup = 100, 2
	defer func(runs int) { b.Runs = runs }(b.Runs)
	b.Runs = min(b.Runs, maxWeakRuns)
	for _, c := range []struct{ name, like string }{{"rcv1-weak", "rcv1-l1"}, {"imdb-weak", "imdb-l1"}} {
		like, err := b.problem(c.like)
		if err != nil {
			return err
		}
		args := []string{like[0], "--l1", fmt.Sprint(flagValue(like, "--l1") / weakening), "--no-intercept"}
		best, err := summary(b.spyglass("fit", slices.Concat(args, []string{"--tol", optimumTol})...))
		if err != nil {
			return err
		}
		b.optima[c.name] = reference.Optimum{Name: c.name, Objective: best.Objective}
		allCores, oneCore, err := b.timeSpyglass(c.name, args, "")
		if err != nil {
			return err
		}
		solver := logisticL1
		solver.loosest = weakLoosest
		peer, err := b.fastestLiblinear(c.name, args, solver)
		if err != nil {
			return err
		}
		if peer.relativeError < -maxShortfall {
			return fmt.Errorf("on %s LIBLINEAR is %g below the objective taken for the optimum; lower optimumTol", c.name, -peer.relativeError)
		}
		b.add(speedup(allCores, oneCore, peer, minSpeedup))
	}
	return nil
}
