package thesis

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spyglass/spyglass/internal/report/measure"
)

const (
	epochs, coordinates = measure.Epochs, measure.Coordinates

	// The problems, with the thesis's numbers of workers.
	madelon = "--l2 1e-3 --standardize --workers 10 "
	rcv1    = "--no-intercept --workers 20 "
	lasso   = "--loss squared --no-intercept --workers 5 "
)

// experiments lists the experiments in the thesis's order. Their accuracies and
// seeds are what fits in a few minutes.
func experiments() []experiment {
	const onLasso, onMadelon, onRCV1 = "reco-i-spy:explore=100", "reco-i-spy:explore=50", "reco-i-spy:explore=4700"
	return []experiment{{
		name: "uniform", file: "madelon.svm.gz", flags: madelon + "--l1 0.02 --max-epochs 5000",
		methods: []string{"dave-pg", "u-spy:pi=0.5", "u-spy:pi=0.2", "is-spy:pi=0.5", "is-spy:pi=0.2"}, claims: uniform,
	}, {
		name: "pi", file: "madelon.svm.gz", flags: madelon + "--l1 0.02 --seeds 10 --max-epochs 5000",
		methods: []string{"i-spy:pi=0.001:no-safeguard", "i-spy:pi=0.01:no-safeguard", "i-spy:pi=0.1:no-safeguard", "i-spy:pi=0.6:no-safeguard", "dave-pg"}, claims: overPi,
	}, {
		name: "sparsity", file: "rcv1.svm.gz", flags: rcv1 + "--l2 1e-3", variants: []string{"--l1 1e-3", "--l1 3e-4", "--l1 1e-4"},
		methods: []string{"dave-pg", "i-spy:pi=0.01:no-safeguard"}, claims: sparsity,
	}, {
		name: "budget", generated: "--kind lasso", flags: lasso + "--l1 0.05 --tol 1e-4 --max-epochs 5000",
		methods: []string{"dave-pg", onLasso, onLasso + ":inner=epochs:2", onLasso + ":inner=epochs:4", onLasso + ":inner=c3"}, claims: budget,
	}, {
		name: "c1", generated: "--kind lasso --rows 10000", flags: lasso + "--l1 3.3e-4 --tol 1e-2",
		methods: []string{"dave-pg", onLasso, onLasso + ":inner=c1"}, claims: growingBudget,
	}, {
		name: "c3", file: "madelon.svm.gz", flags: madelon + "--l1 0.03 --tol 1e-4 --max-epochs 5000",
		methods: []string{"dave-pg", onMadelon, onMadelon + ":inner=c3"}, claims: relativeAccuracy,
	}, {
		name: "warm-start", file: "rcv1.svm.gz", flags: rcv1 + "--l1 1e-3 --l2 1e-4 --tol 1e-3 --max-epochs 5000",
		methods: []string{"dave-pg", onRCV1 + ":warm-start", "reco-i-spy:explore=470:warm-start", onRCV1}, claims: warmStart,
	}}
}

func uniform(outcomes []outcome) []claim {
	const names = "dave-pg, π=0.5, π=0.2"
	o := outcomes[0]
	worse := func(c measure.Cost, a, b int) bool { return o.rises(c, 0, a) && o.rises(c, 0, b) }
	return []claim{
		{"3-1", "uniform masks take more iterations than DAve-PG", o.list(epochs, names, 0, 1, 2), worse(epochs, 1, 2)},
		{"3-1", "uniform masks do not pay in communication", o.list(coordinates, names, 0, 1, 2), worse(coordinates, 1, 2)},
		{"3-3", "IS-SPY's scaling takes more iterations than DAve-PG", o.list(epochs, names, 0, 3, 4), worse(epochs, 3, 4)},
		{"3-3", "IS-SPY does not pay in communication", o.list(coordinates, names, 0, 3, 4), worse(coordinates, 3, 4)},
	}
}

func overPi(outcomes []outcome) []claim {
	const names = "π=0.001, π=0.01, π=0.1, π=0.6, dave-pg"
	o := outcomes[0]
	runs := len(o.Methods[0].Runs)
	var failures []string
	for k, name := range strings.Split(names, ", ")[:4] {
		failures = append(failures, fmt.Sprintf("%s %d", name, o.failures(k)))
	}
	// A rate counts as the same within this factor.
	const alike = 1.1
	return []claim{
		{"3-2", "I-SPY with π=0.1 sometimes diverges", fmt.Sprintf("%d of %d runs fail", o.failures(2), runs), o.failures(2) > 0},
		{"3-2", "when it converges, it has DAve-PG's rate", o.list(epochs, "π=0.1, dave-pg", 2, 4), o.cost(2, epochs) < alike*o.cost(4, epochs)},
		{"3-5", "the smaller π, the more runs diverge", fmt.Sprintf("failures in %d runs: %s", runs, strings.Join(failures, ", ")), o.failures(0) > o.failures(3)},
		{"3-5", "I-SPY exchanges less than DAve-PG, and nears it as π grows", o.list(coordinates, names, 0, 1, 2, 3, 4), o.rises(coordinates, 1, 2, 3, 4)},
	}
}

func sparsity(outcomes []outcome) []claim {
	var figures []string
	var gains []float64
	for _, o := range outcomes {
		gain := o.cost(0, coordinates) / o.cost(1, coordinates)
		gains = append(gains, -gain) // negated, so that falling gains are sorted
		figures = append(figures, fmt.Sprintf("%.1f× with %d non-zeros", gain, o.Nonzeros))
	}
	ours := "fewer coordinates than dave-pg: " + strings.Join(figures, ", ")
	return []claim{{"3-8", "the sparser the solution, the more I-SPY gains", ours, slices.IsSorted(gains) && gains[0] < -1}}
}

func budget(outcomes []outcome) []claim {
	o := outcomes[0]
	early := func(method int) float64 { return o.costAt(method, coordinates, 0) }
	ours := fmt.Sprintf("%s; to %.0e, %s and %s", o.list(coordinates, "one epoch, c3", 1, 4), o.Accuracies[0], show(coordinates, early(1)), show(coordinates, early(4)))
	return []claim{
		{"4-1", "an inner budget of one epoch is better than larger ones", o.list(coordinates, "one epoch, two, four", 1, 2, 3), o.rises(coordinates, 1, 2, 3)},
		{"4-1", "Reconditioned-I-SPY exchanges less than DAve-PG on the lasso", o.list(coordinates, "one epoch, dave-pg", 1, 0), o.rises(coordinates, 1, 0)},
		{"4-3", "criterion C3 is ahead of one epoch on the lasso, at first at least", ours, early(4) < early(1)},
	}
}

func growingBudget(outcomes []outcome) []claim {
	o := outcomes[0]
	ours := o.list(epochs, "one epoch, c1", 1, 2) + "; " + o.list(coordinates, "one epoch, c1, dave-pg", 1, 2, 0)
	return []claim{{"4-2", "criterion C1 is slower than one epoch", ours, o.rises(epochs, 1, 2) && o.rises(coordinates, 1, 2)}}
}

func relativeAccuracy(outcomes []outcome) []claim {
	o := outcomes[0]
	return []claim{{"4-4", "on madelon, criterion C3 ends up worse than one epoch", o.list(coordinates, "one epoch, c3, dave-pg", 1, 2, 0), o.rises(coordinates, 1, 2)}}
}

func warmStart(outcomes []outcome) []claim {
	const names = "dave-pg, c=4700, c=470"
	o := outcomes[0]
	return []claim{
		{"4-5", "after a warm start, Reconditioned-I-SPY exchanges less than DAve-PG", o.list(coordinates, names, 0, 1, 2), o.rises(coordinates, 1, 0) && o.rises(coordinates, 2, 0)},
		{"4-5", "a warm start saves iterations", o.list(epochs, "warm, cold", 1, 3), o.rises(epochs, 1, 3)},
		{"4-5", "a very small c takes more iterations", o.list(epochs, names, 0, 1, 2), o.rises(epochs, 1, 2)},
		{"4-5", "so a very small c costs time", o.list(measure.Time, names, 0, 1, 2), o.rises(measure.Time, 1, 2)},
		{"4-5", "sparsification saves time", o.list(measure.Time, "dave-pg, c=4700", 0, 1), o.rises(measure.Time, 1, 0)},
	}
}
