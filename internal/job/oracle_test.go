package job_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/model"
	"github.com/spyglass/spyglass/internal/core/penalty"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/dev/reference"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/sim"
)

// sample is a dense data set. Its methods compute the objective and the
// optimality conditions from their definitions, sharing no code with the product.
type sample struct {
	a    [][]float64
	y, w []float64 // classes are 0, 1, ...
}

func draw(r *rand.Rand, loss string, rows, features int, density float64) sample {
	s, truth := sample{}, make([]float64, features)
	for range 4 {
		truth[r.IntN(features)] = 2 * r.NormFloat64()
	}
	for i := range rows {
		row := make([]float64, features)
		shared := r.NormFloat64()
		y := 0.5 + r.NormFloat64()
		for j := range row {
			if r.Float64() < density {
				row[j] = r.NormFloat64() + shared
			}
			y += row[j] * truth[j]
		}
		switch loss {
		case "squared", "huber":
		case "multinomial":
			y = math.Round(max(0, min(y, 2)))
			if i < 3 {
				y = float64(i)
			}
		default:
			y = math.Round(max(0, min(y, 1)))
			if i < 2 {
				y = float64(i)
			}
		}
		s.a = append(s.a, row)
		s.y = append(s.y, y)
		s.w = append(s.w, 1)
	}
	return s
}

func (s sample) table(t testing.TB) *data.Table {
	t.Helper()
	table, err := data.FromRows(reference.Rows(s.a), s.y, s.w)
	if err != nil {
		t.Fatal(err)
	}
	return table
}

// weights returns the rows' weights, class weights included, summing to 1.
func (s sample) weights(spec problem.Spec) []float64 {
	w := slices.Clone(s.w)
	byClass := map[float64]float64{}
	total := 0.0
	for i, y := range s.y {
		byClass[y] += w[i]
	}
	for i, y := range s.y {
		if factor, ok := spec.ClassWeight[strconv.Itoa(int(y))]; ok {
			w[i] *= factor
		} else if spec.Balanced {
			w[i] /= byClass[y]
		}
		total += w[i]
	}
	for i := range w {
		w[i] /= total
	}
	return w
}

func rowLoss(spec problem.Spec, y float64, z []float64) (float64, []float64) {
	sign, r := 2*y-1, z[0]-y
	switch spec.Loss {
	case "squared":
		return r * r / 2, []float64{r}
	case "huber":
		if math.Abs(r) <= spec.HuberDelta {
			return r * r / 2, []float64{r}
		}
		return spec.HuberDelta * (math.Abs(r) - spec.HuberDelta/2), []float64{math.Copysign(spec.HuberDelta, r)}
	case "squared-hinge":
		shortfall := max(0, 1-sign*z[0])
		return shortfall * shortfall, []float64{-2 * sign * shortfall}
	case "logistic":
		return max(0, -sign*z[0]) + math.Log1p(math.Exp(-math.Abs(z[0]))), []float64{-sign / (1 + math.Exp(sign*z[0]))}
	}
	p := make([]float64, len(z))
	sum := 0.0
	top := slices.Max(z)
	for k := range z {
		sum += math.Exp(z[k] - top)
	}
	for k := range z {
		p[k] = math.Exp(z[k]-top) / sum
	}
	p[int(y)]--
	return math.Log(sum) + top - z[int(y)], p
}

// evaluate returns the model's objective, and the largest violation of the
// optimality conditions, relative to the Cauchy-Schwarz bound on the gradient.
func (s sample) evaluate(spec problem.Spec, m *model.Model) (objective, violation float64) {
	spec = spec.WithDefaults()
	n := len(s.a[0])
	outputs := len(m.Coefficients)
	w := s.weights(spec)
	x := make([][]float64, outputs)
	g := make([][]float64, outputs)
	for k, c := range m.Coefficients {
		x[k], g[k] = make([]float64, n), make([]float64, n+1)
		for at, feature := range c.Indices {
			x[k][feature-1] = c.Values[at]
		}
	}
	mean := make([]float64, n)
	square := make([]float64, n)
	slopeSquare := 0.0
	for i, row := range s.a {
		z := make([]float64, outputs)
		for k := range z {
			for j, a := range row {
				z[k] += a * x[k][j]
			}
			z[k] += m.Coefficients[k].Intercept
		}
		loss, slope := rowLoss(spec, s.y[i], z)
		objective += w[i] * loss
		for k := range z {
			for j, a := range append(row[:n:n], 1) {
				g[k][j] += w[i] * slope[k] * a
			}
			slopeSquare += w[i] * slope[k] * slope[k]
		}
		for j, a := range row {
			mean[j] += w[i] * a
			square[j] += w[i] * a * a
		}
	}
	for k := range g {
		if !spec.NoIntercept {
			violation = max(violation, math.Abs(g[k][n]))
		}
	}
	scale := slices.Repeat([]float64{1}, n)
	for j := range scale {
		if spec.Standardize {
			scale[j] = 0
			for i, row := range s.a {
				scale[j] += w[i] * (row[j] - mean[j]) * (row[j] - mean[j])
			}
			scale[j] = math.Sqrt(scale[j])
		}
	}
	for _, block := range blocks(spec, n, outputs) {
		threshold, length, gradientNorm, size := m.L1, 0.0, 0.0, 0.0
		if factor, ok := spec.Factors[strconv.Itoa(block[0][1]+1)]; ok {
			threshold *= factor
		}
		for _, at := range block {
			length = math.Hypot(length, scale[at[1]]*x[at[0]][at[1]])
		}
		objective += threshold*length + spec.L2/2*length*length
		for _, at := range block {
			k, j := at[0], at[1]
			if scale[j] < 1e-9*math.Sqrt(square[j]) && spec.Standardize || square[j] == 0 {
				continue // a constant column is left out
			}
			slope := g[k][j]/scale[j] + spec.L2*scale[j]*x[k][j]
			if length > 0 {
				slope += threshold * scale[j] * x[k][j] / length
			}
			if spec.NonNegative && x[k][j] <= 0 {
				slope = min(slope, 0) + 1e9*x[k][j]
			}
			gradientNorm = math.Hypot(gradientNorm, slope)
			size = math.Hypot(size, math.Sqrt(square[j])/scale[j])
		}
		if length == 0 {
			gradientNorm -= threshold
		}
		if gradientNorm > 0 {
			violation = max(violation, gradientNorm/size)
		}
	}
	return objective, violation / max(math.Sqrt(slopeSquare), 1e-3*math.Abs(s.y[0]-s.y[1]))
}

// blocks lists the (output, feature) pairs that the penalty ties together.
func blocks(spec problem.Spec, features, outputs int) [][][2]int {
	byName := map[[2]int][][2]int{}
	for j := range features {
		for k := range outputs {
			name := [2]int{k, j}
			if spec.Penalty == penalty.Group {
				name = [2]int{0, j / max(spec.GroupSize, 1)}
			}
			if listed := slices.IndexFunc(spec.Groups, func(g []string) bool { return slices.Contains(g, strconv.Itoa(j+1)) }); listed >= 0 {
				name = [2]int{-1, listed}
			}
			byName[name] = append(byName[name], [2]int{k, j})
		}
	}
	var all [][][2]int
	for _, block := range byName {
		all = append(all, block)
	}
	return all
}

func parseDelay(t testing.TB, text string) sim.Delay {
	t.Helper()
	delay, err := sim.ParseDelay(text)
	if err != nil {
		t.Fatal(err)
	}
	return delay
}

// simulate trains to convergence in sim mode.
func simulate(t testing.TB, c job.Config, delay string, shards []*data.Table) *job.Result {
	t.Helper()
	if c.MaxEpochs == 0 {
		c.MaxEpochs = 20_000
	}
	r, err := sim.World{Delay: parseDelay(t, delay)}.Drive(t.Context(), c, shards)
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != engine.Converged {
		t.Fatalf("the run ended with %+v", r.Summary)
	}
	return r
}

// checkOptimal trains tightly and loosely. The first model must meet the
// optimality conditions; the second's gap must cover its distance from the first.
func checkOptimal(t *testing.T, s sample, c job.Config, delay string, workers int) *job.Result {
	t.Helper()
	shards := s.table(t).Split(workers)
	c.Tol = cmp.Or(c.Tol, 1e-8)
	tight := simulate(t, c, delay, shards)
	optimum, violation := s.evaluate(c.Spec, tight.Model)
	if !(violation <= 1e-3 && math.Abs(optimum-tight.Objective) <= 1e-8*optimum+1e-15) {
		t.Fatalf("the optimality conditions are off by %g, and the objective is %v, not %v", violation, optimum, tight.Objective)
	}
	for _, c.Tol = range []float64{0.3, 1e-2, 1e-5} {
		loose := simulate(t, c, delay, shards)
		objective, _ := s.evaluate(c.Spec, loose.Model)
		if objective-optimum > loose.Gap+1e-9*optimum || loose.Criterion == "gap" && loose.Gap > c.Tol*loose.Objective {
			t.Fatalf("at tolerance %v the gap is %g, and the true distance %g", c.Tol, loose.Gap, objective-optimum)
		}
	}
	return tight
}
