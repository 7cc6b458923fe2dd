package bench

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/spyglass/spyglass/internal/job"
)

// accuracy is how near the optimum, relatively, every side must come.
const accuracy = 1e-6

// ladder holds the tolerances to try, loosest first.
var ladder = []float64{1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7}

// timing is one program on one problem, at the loosest tolerance that is accurate enough.
type timing struct {
	problem, program  string
	tolerance, excess float64
	cost
}

// contender is a program run as a whole process.
type contender struct {
	name    string
	loosest float64
	command func(tolerance string) []string
	// objective returns what a run that printed stdout reached.
	objective func(stdout []byte) (float64, error)
}

// race finds the contender's tolerance for the problem, and times it.
func (b *bench) race(problem string, c contender) (t timing, err error) {
	t = timing{problem: problem, program: c.name}
	for _, t.tolerance = range ladder[slices.Index(ladder, c.loosest):] {
		argv := c.command(strconv.FormatFloat(t.tolerance, 'g', -1, 64))
		f, err := execute(argv...)
		if err != nil {
			return t, err
		}
		objective, err := c.objective(f.stdout)
		if err != nil {
			return t, err
		}
		t.excess = objective/b.optima[problem].Objective - 1
		if t.excess <= accuracy {
			t.cost, err = b.repeat(argv)
			b.timings = append(b.timings, t)
			return t, err
		}
	}
	return t, fmt.Errorf("%s does not come within %g of the optimum of %s", c.name, accuracy, problem)
}

// ours returns spyglass fit as a contender. The default method never gets a
// tolerance looser than the default one.
func (b *bench) ours(args []string, method string, prefix ...string) contender {
	c := contender{name: "spyglass", loosest: job.DefaultTol, objective: objectiveOf}
	if method != "" {
		c.name, c.loosest, args = "spyglass "+method, ladder[0], slices.Concat(args, []string{"--method", method})
	}
	c.command = func(tolerance string) []string {
		return slices.Concat(prefix, b.spyglass("fit", args...), []string{"--tol", tolerance, "--out", b.scratch("model")})
	}
	return c
}

// duel is one problem against one peer.
type duel struct {
	problem, method string
	peer            func(b *bench, problem string, args []string) (timing, error)
	must, aim       float64
}

var duels = []duel{
	{"rcv1-l1", "", (*bench).liblinear, 3, 10},
	{"imdb-l1", "", (*bench).liblinear, 5, 10},
	{"imdb-sparse", "", (*bench).liblinear, 5, 10},
	{"rcv1-lasso", "", (*bench).glmnet, 1, 3},
	{"rcv1-lasso", "", (*bench).sklearnSolve, 1, 3},
	{"rcv1-mid", "", (*bench).glmnet, 1, 3},
	{"madelon-raw", "", (*bench).glmnet, 1, 3},
	{"rcv1-hinge", "sdca", (*bench).liblinear, 1, 0},
	{"rcv1-lasso", "cd", (*bench).sklearnWhole, 1, 0},
}

func (b *bench) speed() error {
	var us, alone timing
	for k, d := range duels {
		args, err := b.problem(d.problem)
		if err != nil {
			return err
		}
		if k == 0 || d.problem != duels[k-1].problem || d.method != duels[k-1].method {
			us, err = b.race(d.problem, b.ours(args, d.method))
			if err != nil {
				return err
			}
			pinned := b.ours(args, d.method, "taskset", "-c", "0")
			pinned.name += ", one core"
			alone, err = b.race(d.problem, pinned)
			if err != nil {
				return err
			}
		}
		peer, err := d.peer(b, d.problem, args)
		if err != nil {
			return err
		}
		b.add(measure{
			name: fmt.Sprintf("%s: %s against %s", d.problem, us.program, peer.program), value: peer.wall / us.wall, unit: "×", must: d.must, aim: d.aim,
			detail: fmt.Sprintf("%.1f× in CPU time, %.1f× on one core", peer.cpu/us.cpu, peer.wall/alone.wall),
		})
		if d.problem == "imdb-l1" {
			b.add(measure{name: "imdb-l1: less peak memory than LIBLINEAR", value: peer.megabytes / us.megabytes, unit: "×", must: 1, aim: 2})
		}
	}
	return nil
}
