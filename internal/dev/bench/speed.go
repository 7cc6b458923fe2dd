package bench

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/spyglass/spyglass/internal/job"
)

// accuracy is how near the optimum, relatively, every side must come.
const accuracy = 1e-6

// A process that takes over longRun seconds is timed once.
const longRun = 8

// tolerances holds the tolerances to try, loosest first.
var tolerances = []float64{1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8}

// timing is one program on one problem, at the loosest tolerance that is accurate enough.
type timing struct {
	problem, program         string
	tolerance, relativeError float64
	cost
}

// candidate is a program run as a whole process.
type candidate struct {
	name    string
	loosest float64
	command func(tolerance string) []string
	// objective returns what a run that printed stdout reached.
	objective func(stdout []byte) (float64, error)
	// maxWall, unless zero, ends the search for a tolerance with errTooSlow. A tighter one would be slower still.
	maxWall float64
}

var errTooSlow = errors.New("the candidate is slower than another")

// timeAtAccuracy finds the candidate's tolerance for the problem, and times it.
func (b *bench) timeAtAccuracy(problem string, c candidate) (t timing, err error) {
	t = timing{problem: problem, program: c.name}
	for _, t.tolerance = range tolerances[slices.Index(tolerances, c.loosest):] {
		argv := c.command(strconv.FormatFloat(t.tolerance, 'g', -1, 64))
		f, err := execute(argv...)
		if err != nil {
			return t, err
		}
		if c.maxWall > 0 && f.wall > c.maxWall {
			return t, errTooSlow
		}
		objective, err := c.objective(f.stdout)
		if err != nil {
			return t, err
		}
		t.relativeError = objective/b.optima[problem].Objective - 1
		if t.relativeError <= accuracy {
			timer := *b
			if f.wall > longRun {
				timer.Runs = 1
			}
			t.cost, err = timer.repeat(argv)
			b.timings = append(b.timings, t)
			return t, err
		}
	}
	return t, fmt.Errorf("%s does not come within %g of the optimum of %s", c.name, accuracy, problem)
}

// spyglassCandidate returns spyglass fit as a candidate. The default method never gets a
// tolerance looser than the default one.
func (b *bench) spyglassCandidate(args []string, method string, prefix ...string) candidate {
	c := candidate{name: "spyglass", loosest: job.DefaultTol, objective: objectiveOf}
	if method != "" {
		c.name = "spyglass " + method
		c.loosest = tolerances[0]
		args = slices.Concat(args, []string{"--method", method})
	}
	c.command = func(tolerance string) []string {
		return slices.Concat(prefix, b.spyglass("fit", args...), []string{"--tol", tolerance, "--out", b.scratch("model")})
	}
	return c
}

// timeSpyglass times spyglass fit on every core, and pinned to one.
func (b *bench) timeSpyglass(problem string, args []string, method string) (allCores, oneCore timing, err error) {
	allCores, err = b.timeAtAccuracy(problem, b.spyglassCandidate(args, method))
	if err != nil {
		return allCores, oneCore, err
	}
	pinned := b.spyglassCandidate(args, method, "taskset", "-c", "0")
	pinned.name += ", one core"
	oneCore, err = b.timeAtAccuracy(problem, pinned)
	return allCores, oneCore, err
}

// speedup returns the measurement of our time against a peer's.
func speedup(allCores, oneCore, peer timing, limit float64) measurement {
	return measurement{
		name: fmt.Sprintf("%s: %s against %s", peer.problem, allCores.program, peer.program), value: peer.wall / allCores.wall, unit: "×", limit: limit,
		detail: fmt.Sprintf("%.1f× in CPU time, %.1f× on one core", peer.cpu/allCores.cpu, peer.wall/oneCore.wall),
	}
}

// comparison is one problem against one peer.
type comparison struct {
	problem, method string
	peer            func(b *bench, problem string, args []string) (timing, error)
	// minSpeedup is the limit of the measurement.
	minSpeedup float64
}

var comparisons = []comparison{
	{"rcv1-l1", "", (*bench).liblinear, 6},
	{"imdb-l1", "", (*bench).liblinear, 5},
	{"imdb-sparse", "", (*bench).liblinear, 5},
	{"rcv1-lasso", "", (*bench).glmnet, 1},
	{"rcv1-lasso", "", (*bench).sklearnSolve, 1},
	{"rcv1-mid", "", (*bench).glmnet, 1},
	{"madelon-raw", "", (*bench).glmnet, 1},
	{"rcv1-hinge", "sdca", (*bench).liblinear, 1},
	{"rcv1-lasso", "cd", (*bench).sklearnWhole, 1},
}

func (b *bench) speed() error {
	var allCores, oneCore timing
	for k, c := range comparisons {
		args, err := b.problem(c.problem)
		if err != nil {
			return err
		}
		if k == 0 || c.problem != comparisons[k-1].problem || c.method != comparisons[k-1].method {
			allCores, oneCore, err = b.timeSpyglass(c.problem, args, c.method)
			if err != nil {
				return err
			}
		}
		peer, err := c.peer(b, c.problem, args)
		if err != nil {
			return err
		}
		b.add(speedup(allCores, oneCore, peer, c.minSpeedup))
		if c.problem == "imdb-l1" {
			b.add(measurement{name: "imdb-l1: less peak memory than LIBLINEAR", value: peer.megabytes / allCores.megabytes, unit: "×", limit: 1})
		}
	}
	return nil
}
