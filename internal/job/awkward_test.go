package job_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/fit"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/methods"
	"github.com/spyglass/spyglass/sim"
	"github.com/spyglass/spyglass/sparse"
)

func goal(spec problem.Spec, l1 float64) job.Config {
	return job.Config{Goal: job.Goal{Spec: spec, L1: &l1}}
}

// train runs a job to whatever end it comes to.
func train(t *testing.T, c job.Config, table *data.Table) *job.Result {
	t.Helper()
	r, err := fit.Run(t.Context(), c, table, time.Now())
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func warns(r *job.Result, text string) bool {
	return strings.Contains(strings.Join(r.Warnings, "\n"), text)
}

// correlate returns the sample with each later column mostly the first, which keeps their span.
func (s sample) correlate(detail float64) sample {
	s.a = slices.Clone(s.a)
	for i, row := range s.a {
		s.a[i] = slices.Clone(row)
		for j := 1; j < len(row); j++ {
			s.a[i][j] = row[0] + detail*row[j]
		}
	}
	return s
}

func TestWithoutAPenaltyOnlyTheSpanOfTheColumnsMatters(t *testing.T) {
	for _, loss := range slices.Concat(smoothLosses, []string{"hinge", "quantile"}) {

		s := draw(rand.New(rand.NewPCG(2, 8)), strings.Replace(loss, "quantile", "squared", 1), 200, 4, 1)
		c := goal(problem.Spec{Loss: loss}, 0)
		want := train(t, c, s.table(t)).Objective
		for _, method := range []engine.Settings{nil, methods.FISTA{}} {
			c.Method = method
			got := simulate(t, c, "exponential", s.correlate(1e-7).table(t).Split(3))
			if math.Abs(got.Objective-want) > job.DefaultTol*want || got.Criterion != "gap" {
				t.Errorf("%s: got %+v, want the objective %v", loss, got.Summary, want)
			}
		}
	}
}

func TestCorrelatedColumnsTakeFewRoundsUnderEveryOption(t *testing.T) {
	for seed := range uint64(seedCount(30, 200)) {
		r := rand.New(rand.NewPCG(seed, 9))
		s, c := randomJob(r)
		if c.Spec.Penalty != "" {
			continue
		}
		c.L1Frac, c.MaxEpochs = new(1e-4), 600
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			checkOptimal(t, s.correlate(1e-2), c, pick(r, delays...), pick(r, 1, 4))
		})
	}
}

func TestAColumnThatRepeatsAnotherButForRoundingAddsNothing(t *testing.T) {
	s := draw(rand.New(rand.NewPCG(3, 8)), "squared", 150, 3, 1)
	for _, row := range s.a {
		row[0] = 1.7e9 + 1e5*row[0]
	}
	c := goal(problem.Spec{Loss: "squared"}, 0)
	c.Tol = 1e-5 // without a penalty the error is then at most its square
	want := train(t, c, s.table(t)).Objective
	for i, row := range s.a {
		s.a[i] = append(row, row[0]/86400) // the same time in days
	}
	if got := train(t, c, s.table(t)); got.Status != engine.Converged || math.Abs(got.Objective-want) > 1e-9*want {
		t.Errorf("got %+v, want the objective %v", got.Summary, want)
	}
}

func TestAHugeTargetDoesNotHideTheRest(t *testing.T) {
	for _, loss := range []string{"quantile", "huber"} {
		s := draw(rand.New(rand.NewPCG(4, 8)), "squared", 120, 5, 1)
		c := goal(problem.Spec{Loss: loss}, 0.01)
		// Under these losses a target's size does not move the optimum, once it is far above its score.
		s.y[7] = 100
		want := train(t, c, s.table(t)).Model.Coefficients[0]
		for _, s.y[7] = range []float64{1e8, 1e14} {
			r := simulate(t, c, "none", s.table(t).Split(3))
			got := r.Model.Coefficients[0]
			if !slices.EqualFunc(got.Values, want.Values, func(a, b float64) bool { return math.Abs(a-b) < 0.03 }) {
				t.Errorf("%s with a target of %v: got %v, want %v", loss, s.y[7], got, want)
			}
		}
	}
}

func TestPiecewiseLinearLossesTrainOnSplitData(t *testing.T) {
	for seed := range uint64(seedCount(16, 80)) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			r := rand.New(rand.NewPCG(seed, 10))
			s, c := randomJob(r)
			for c.Spec.Loss == "multinomial" {
				s, c = randomJob(r)
			}
			regression := c.Spec.Loss == "squared" || c.Spec.Loss == "huber"
			c.Spec.Loss = map[bool]string{true: "quantile", false: "hinge"}[regression]
			if seed%6 == 0 {
				c.Spec = problem.Spec{Loss: c.Spec.Loss, Penalty: "tv", L2: c.Spec.L2}
			}
			c.MaxEpochs, c.Path = 1_000_000, pick(r, 0, 0, 3)
			got, err := sim.World{Delay: parseDelay(t, pick(r, delays...)), Faults: r.IntN(3)}.Drive(t.Context(), c, s.table(t).Split(4))
			if err != nil && c.Spec.NonNegative && strings.Contains(err.Error(), "the path starts at l1 = 0") {
				return // no gradient has the sign that would take a coefficient above zero
			}
			if err != nil {
				t.Fatal(err)
			}
			// A one-machine method has a solver and a dual point of its own.
			c.Method, c.L1, c.L1Frac, c.Path = methods.PDCD{}, &got.L1, nil, 0
			want := train(t, c, s.table(t))
			if got.Status != engine.Converged || got.Objective-got.Gap > want.Objective*(1+1e-12) || want.Objective-want.Gap > got.Objective*(1+1e-12) {
				t.Errorf("got %+v, and pdcd %+v", got.Summary, want.Summary)
			}
		})
	}
}

func TestSeparationIsWarnedOf(t *testing.T) {
	const rows = 120
	base := func(loss string) sample { return draw(rand.New(rand.NewPCG(5, 8)), loss, rows, 3, 1) }
	// with adds columns that are value(i) in row i.
	with := func(s sample, values ...func(i int) float64) sample {
		for i := range s.a {
			for _, value := range values {
				s.a[i] = append(s.a[i], value(i))
			}
		}
		return s
	}
	binary, multi := base("logistic"), base("multinomial")
	level := func(s sample) func(int) float64 {
		return func(i int) float64 { return map[bool]float64{true: 1}[s.y[i] == 1 && i%4 == 0] }
	}
	noise := func(i int) float64 { return math.Sin(float64(i * i)) }
	for _, test := range []struct {
		s    sample
		c    job.Config
		want string
	}{
		{base("logistic"), goal(problem.Spec{}, 0), ""},
		{with(base("logistic"), level(binary)), goal(problem.Spec{}, 0), "namely feature 4;"},
		{with(base("logistic"), level(binary)), goal(problem.Spec{}, 0.001), ""},
		{with(base("logistic"), level(binary)), goal(problem.Spec{Factors: map[string]float64{"4": 0}, NoIntercept: true}, 0.01), "namely feature 4;"},
		{with(base("multinomial"), level(multi)), goal(problem.Spec{Loss: "multinomial"}, 0), "namely feature 4;"},
		{with(base("logistic"), noise, func(i int) float64 { return noise(i) + level(binary)(i) }), goal(problem.Spec{}, 0), "a combination of features"},
		{with(base("logistic"), noise, func(i int) float64 { return noise(i) + binary.y[i] }), goal(problem.Spec{}, 0), "separate the classes perfectly"},
	} {
		r := simulate(t, test.c, "none", test.s.table(t).Split(3))
		if warns(r, "no finite optimum") != (test.want != "") || !warns(r, test.want) {
			t.Errorf("%+v: the warnings are %q, want %q", test.c.Goal, r.Warnings, test.want)
		}
	}
}

func TestAnInfiniteFactorLeavesAFeatureOut(t *testing.T) {
	s := draw(rand.New(rand.NewPCG(6, 8)), "squared", 80, 6, 1)
	whole := s.table(t)
	for _, row := range s.a {
		row[2], row[3] = 0, 0
	}
	for _, spec := range []problem.Spec{{}, {Standardize: true}, {L2: 0.1}, {Penalty: "group", GroupSize: 2}} {
		for _, l1 := range []float64{0, 0.01} {
			spec.Loss, spec.Factors = "squared", nil
			want := train(t, goal(spec, l1), s.table(t)).Objective
			spec.Factors = map[string]float64{"3": math.Inf(1), "4": math.Inf(1)}
			got := simulate(t, goal(spec, l1), "none", whole.Split(2))
			if math.Abs(got.Objective-want) > job.DefaultTol*want || slices.Contains(got.Model.Coefficients[0].Indices, 3) {
				t.Errorf("%+v at l1 = %v: got %+v, want the objective %v", spec, l1, got.Model.Coefficients, want)
			}
		}
	}
}

func TestARunThatGivesUpSaysWhy(t *testing.T) {
	s := draw(rand.New(rand.NewPCG(7, 8)), "squared", 60, 4, 1)
	far := s.correlate(1)
	for _, row := range far.a {
		row[1] += 1e14
	}
	for _, test := range []struct {
		s      sample
		method engine.Settings
		tol    float64
		want   string
	}{
		{s.correlate(1e-5), methods.ISTA{}, 0, "ista would need millions of epochs"},
		{s.correlate(1e-5), methods.CD{}, 0, "strongly correlated, or of very different sizes; use Options.Method=qn-spy"},
		{s, nil, 1e-17, "the rounding of floating point; raise Options.Tol"},
		{far, nil, 0, "feature 2 is huge beside the variation that matters"},
	} {
		c := goal(problem.Spec{Loss: "squared"}, 1e-9)
		c.Method, c.Tol = test.method, test.tol
		if r := train(t, c, test.s.table(t)); r.Status != engine.Limit || r.Epochs > 3_000_000 || !warns(r, test.want) {
			t.Errorf("got %+v, want a limit and %q", r.Summary, test.want)
		}
	}
}

func TestAColumnThatVariesOnlyInItsLastDigitIsWarnedOf(t *testing.T) {
	s := draw(rand.New(rand.NewPCG(8, 8)), "squared", 61, 3, 1)
	for i, row := range s.a {
		row[0] = 0.3
		s.w[i] = 1 + float64(i)/7
	}
	c := goal(problem.Spec{Loss: "squared"}, 0)
	if r := simulate(t, c, "none", s.table(t).Split(3)); r.Warnings != nil {
		t.Errorf("a constant column gave %q", r.Warnings)
	}
	s.a[5][0] = math.Nextafter(0.3, 1)
	if r := simulate(t, c, "none", s.table(t).Split(3)); !warns(r, "feature 1 varies only in its last digit") {
		t.Errorf("got %q", r.Warnings)
	}
}

// levels returns rows that each have one of that many indicators, and the least mean squared loss.
func levels(t *testing.T, count int) (table *data.Table, optimum float64) {
	rows, targets := sparse.CSR{Start: []int{0}}, []float64{}
	for i := range 2 * count {
		rows.Index, rows.Value = append(rows.Index, uint32(i/2+1)), append(rows.Value, 1)
		rows.Start = append(rows.Start, i+1)
		targets = append(targets, math.Sin(float64(i/2))+float64(i%2))
	}
	table, err := data.FromRows([]sparse.CSR{rows}, targets, nil)
	if err != nil {
		t.Fatal(err)
	}
	return table, 0.125
}

func TestTooManyUnpenalisedColumnsEndOnAVanishingGradient(t *testing.T) {
	table, optimum := levels(t, scan.MaxNewtonColumns+1)
	r := simulate(t, goal(problem.Spec{Loss: "squared"}, 0), "none", table.Split(2))
	if r.Criterion != "gradient" || math.Abs(r.Objective-optimum) > 1e-12 {
		t.Errorf("got %+v, want the objective %v", r.Summary, optimum)
	}
}

func TestQNSpyTakesOverFromASlowMethodThatWasNotNamed(t *testing.T) {
	s := draw(rand.New(rand.NewPCG(9, 8)), "hinge", 80, 8, 1).correlate(1e-3)
	c := goal(problem.Spec{Loss: "hinge", L2: 1e-8, NoIntercept: true, Features: 600}, 0)
	var notes []string
	c.Observe = func(e job.Event) { notes = append(notes, e.Text) }
	r := train(t, c, s.table(t))
	if r.Status != engine.Converged || r.Method != "qn-spy" || !slices.Contains(notes, "sdca is slow on this data, so qn-spy takes over") {
		t.Errorf("got %+v after %q", r.Summary, slices.Compact(notes))
	}
}

func TestMalformedRepliesOfNewtonsMethodChangeNothing(t *testing.T) {
	s := draw(rand.New(rand.NewPCG(10, 8)), "hinge", 80, 4, 1)
	m, tampered := newMaster(t, goal(problem.Spec{Loss: "hinge"}, 0)), 0
	converge(t, m, s.table(t).Split(2), func(shard int, e wire.Envelope) {
		report, ok := e.Body.(*wire.Evaluated)
		if !ok {
			return
		}
		bad := []wire.Message{&wire.Smoothed{}, &wire.Evaluated{Loss: report.Loss, Scanned: report.Scanned}}
		for field := range 5 {
			reply, changed := *report.Newton, *report
			list := []*[]float64{&reply.Gradient, &reply.Noise, &reply.Hessian, &reply.InputRounding, &reply.Slopes}[field]
			*list = slices.Concat(*list, make([]float64, 16))
			changed.Newton = &reply
			bad = append(bad, &changed)
		}
		for _, body := range bad {
			tampered++
			if m.Receive(0, shard, wire.Envelope{Generation: e.Generation, Body: body}) == nil {
				t.Fatalf("%+v was accepted in place of %+v", body, report)
			}
		}
	})
	if tampered == 0 {
		t.Error("no reply was tampered with")
	}
}

// lateContext is cancelled once its Err has been asked for that many times.
type lateContext struct {
	context.Context
	cancel func()
	asks   int
}

func (c *lateContext) Err() error {
	c.asks--
	if c.asks == 0 {
		c.cancel()
	}
	return c.Context.Err()
}

func TestASignalEndsTheMastersDenseWork(t *testing.T) {
	table, _ := levels(t, 300)
	ctx := &lateContext{asks: 50} // fewer than the columns of one factorisation
	ctx.Context, ctx.cancel = context.WithCancel(t.Context())
	r, err := fit.Run(ctx, goal(problem.Spec{Loss: "squared"}, 0), table, time.Now())
	if err != nil || r.Status != engine.Interrupted || ctx.asks < -2000 {
		t.Errorf("got %+v and %v, %d asks after the signal", r, err, -ctx.asks)
	}
}
