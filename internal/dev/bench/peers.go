package bench

import (
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/read"
)

var (
	//go:embed glmnet.R
	glmnetScript string
	//go:embed lasso.py
	lassoScript string
)

// objectiveOf reads the objective from a JSON object.
func objectiveOf(stdout []byte) (float64, error) {
	var s struct{ Objective float64 }
	err := json.Unmarshal(stdout, &s)
	return s.Objective, err
}

// liblinearSolver is one of LIBLINEAR's values of -s, with the loosest tolerance to try and its loss of a margin.
type liblinearSolver struct {
	number  string
	loosest float64
	loss    func(margin float64) float64
}

var (
	logisticPrimal   = liblinearSolver{"0", 1e-2, logisticLoss}
	squaredHingeDual = liblinearSolver{"1", 1e-1, func(margin float64) float64 { return hingeLoss(margin) * hingeLoss(margin) }}
	hingeDual        = liblinearSolver{"3", 1e-2, hingeLoss}
	logisticL1       = liblinearSolver{"6", 1e-2, logisticLoss}
	logisticDual     = liblinearSolver{"7", 1e-1, logisticLoss}
)

func logisticLoss(margin float64) float64 { return math.Log1p(math.Exp(-margin)) }
func hingeLoss(margin float64) float64    { return max(0, 1-margin) }

// liblinear times LIBLINEAR on an l1-regularised logistic problem, or a hinge problem.
func (b *bench) liblinear(problem string, args []string) (timing, error) {
	if slices.Contains(args, "hinge") {
		return b.fastestLiblinear(problem, args, hingeDual)
	}
	return b.fastestLiblinear(problem, args, logisticL1)
}

// fastestLiblinear times each of the solvers, and returns the timing of the fastest.
func (b *bench) fastestLiblinear(problem string, args []string, solvers ...liblinearSolver) (fastest timing, err error) {
	// A solver is given up once a run takes this many times as long as the fastest so far.
	const noiseMargin = 1.5
	table, err := read.Files(args[:1], data.Options{})
	if err != nil {
		return timing{}, err
	}
	l1, l2 := flagValue(args, "--l1"), flagValue(args, "--l2")
	model := b.scratch("model")
	c := fmt.Sprint(1 / ((l1 + l2) * float64(table.Len())))
	for k, solver := range solvers {
		t, err := b.timeAtAccuracy(problem, candidate{
			name: "LIBLINEAR -s " + solver.number, loosest: solver.loosest, maxWall: noiseMargin * fastest.wall,
			command: func(tolerance string) []string {
				return []string{"liblinear-train", "-q", "-s", solver.number, "-c", c, "-e", tolerance, args[0], model}
			},
			objective: func([]byte) (float64, error) { return liblinearObjective(model, table, solver.loss, l1, l2) },
		})
		if errors.Is(err, errTooSlow) {
			continue
		} else if err != nil {
			return t, err
		}
		if k == 0 || t.wall < fastest.wall {
			fastest = t
		}
	}
	return fastest, nil
}

// liblinearObjective evaluates a LIBLINEAR model, without a bias, on the table.
func liblinearObjective(path string, table *data.Table, loss func(margin float64) float64, l1, l2 float64) (float64, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return 0, err
	}
	words := strings.Fields(string(text))
	first := words[slices.Index(words, "label")+1]
	objective := 0.0
	weights := []float64{0}
	for _, word := range words[slices.Index(words, "w")+1:] {
		w, err := strconv.ParseFloat(word, 64)
		if err != nil {
			return 0, err
		}
		weights = append(weights, w)
		objective = objective + l1*math.Abs(w) + l2/2*w*w
	}
	description, err := table.Describe(data.Binary)
	if err != nil {
		return 0, err
	}
	schema, err := data.Agree([]data.Description{description}, data.Binary)
	if err != nil {
		return 0, err
	}
	examples, err := table.Bind(schema)
	if err != nil {
		return 0, err
	}
	positive, _ := schema.Class(first)
	targets := examples.Target
	for _, block := range examples.Rows() {
		for i := range block.Len() {
			margin := 0.0
			index, values := block.Row(i)
			for k, j := range index {
				if values == nil {
					margin += weights[j]
				} else {
					margin += weights[j] * values[k]
				}
			}
			if int(targets[i]) != positive {
				margin = -margin
			}
			objective += loss(margin) / float64(table.Len())
		}
		targets = targets[block.Len():]
	}
	return objective, nil
}

// solveTime runs a script that finds its own tolerance and times its own
// solves, with the data already loaded.
func (b *bench) solveTime(problem, name string, argv ...string) (timing, error) {
	f, err := execute(append(argv, fmt.Sprint(b.optima[problem].Objective), fmt.Sprint(accuracy), fmt.Sprint(b.Runs))...)
	if err != nil {
		return timing{}, err
	}
	t := timing{problem: problem, program: name + " (solve only)"}
	if _, err := fmt.Sscan(string(f.stdout), &t.tolerance, &t.relativeError, &t.wall, &t.cpu); err != nil {
		return t, fmt.Errorf("%s printed %q: %w", name, f.stdout, err)
	}
	b.timings = append(b.timings, t)
	return t, nil
}

func (b *bench) glmnet(problem string, args []string) (timing, error) {
	script := b.scratch("glmnet.R")
	family := "binomial"
	if slices.Contains(args, "squared") {
		family = "gaussian"
	}
	if err := os.WriteFile(script, []byte(loadScript+glmnetScript), 0o666); err != nil {
		return timing{}, err
	}
	intercept := fmt.Sprint(!slices.Contains(args, "--no-intercept"))
	return b.solveTime(problem, "glmnet", "Rscript", script, args[0], family, fmt.Sprint(flagValue(args, "--l1")), fmt.Sprint(flagValue(args, "--l2")), intercept)
}

func (b *bench) lasso(args []string, mode string) []string {
	return []string{b.Python, "-c", lassoScript, args[0], fmt.Sprint(flagValue(args, "--l1")), mode}
}

func (b *bench) sklearnSolve(problem string, args []string) (timing, error) {
	return b.solveTime(problem, "scikit-learn", b.lasso(args, "solve")...)
}

func (b *bench) sklearnWhole(problem string, args []string) (timing, error) {
	return b.timeAtAccuracy(problem, candidate{
		name: "scikit-learn", loosest: 1e-2, objective: objectiveOf,
		command: func(tolerance string) []string { return append(b.lasso(args, "whole"), tolerance) },
	})
}
