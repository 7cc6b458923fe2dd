package scan_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/dev/reference"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// sample is a dense data set, whose methods share no code with the product. A
// point is dense too, and has the intercept, if there is one, last.
type sample struct {
	a        [][]float64
	y        []float64
	logistic bool // with labels 0 and 1; otherwise the loss is squared
}

// newSample draws 90 rows for the logistic loss. The columns differ in scale, and
// every seventh is empty in the first 20 rows.
func newSample(random *rand.Rand, features int) sample {
	s := sample{logistic: true}
	for i := range 90 {
		row := make([]float64, features)
		for j := range row {
			if random.IntN(3) > 0 && (j%7 != 6 || i >= 20) {
				row[j] = (0.5 + random.NormFloat64()) * float64(1+j%3)
			}
		}
		s.a = append(s.a, row)
		s.y = append(s.y, math.Round(max(0, min(row[0]-row[1]+random.NormFloat64(), 1))))
	}
	return s
}

// derivatives returns the first two derivatives of row i's loss in its score.
func (s sample) derivatives(i int, x []float64) (slope, curvature float64) {
	z := 0.0
	for j, value := range x {
		z += s.entry(i, j) * value
	}
	if !s.logistic {
		return z - s.y[i], 1
	}
	p := 1 / (1 + math.Exp(-z))
	return p - s.y[i], p * (1 - p)
}

func (s sample) entry(i, j int) float64 {
	if j == len(s.a[i]) {
		return 1
	}
	return s.a[i][j]
}

// gradient returns that of the mean loss.
func (s sample) gradient(x []float64) []float64 {
	g := make([]float64, len(x))
	for i := range s.a {
		slope, _ := s.derivatives(i, x)
		for j := range g {
			g[j] += slope * s.entry(i, j) / float64(len(s.a))
		}
	}
	return g
}

// testExchange is a master's Exchange and its workers, joined by the real encoder.
type testExchange struct {
	t       *testing.T
	run     *engine.Run
	master  *scan.Exchange
	shards  []*shard.Shard
	workers []*scan.Worker
}

// newExchange gives worker i the rows from cuts[i] up to cuts[i+1].
func newExchange(t *testing.T, s sample, spec problem.Spec, cuts ...int) *testExchange {
	t.Helper()
	task := data.Binary
	if !s.logistic {
		spec.Loss = "squared"
		task = data.Regression
	}
	table, err := data.FromRows(reference.Rows(s.a), s.y, nil)
	check(t, err)
	description, err := table.Describe(task)
	check(t, err)
	schema, err := data.Agree([]data.Description{description}, task)
	check(t, err)
	p, err := problem.New(spec.WithDefaults(), schema)
	check(t, err)
	e := &testExchange{t: t, run: &engine.Run{Problem: p.WithL1(0.01), Tol: 1e-12, Network: engine.Remote}}
	for i := range cuts[1:] {
		examples, err := table.Slice(cuts[i], cuts[i+1]).Bind(schema)
		check(t, err)
		e.shards = append(e.shards, shard.New(p, examples, 1))
		e.workers = append(e.workers, scan.NewWorker(e.shards[i]))
		e.run.Shares = append(e.run.Shares, float64(cuts[i+1]-cuts[i])/float64(len(s.a)))
	}
	e.master = scan.NewExchange(e.run)
	return e
}

// roundTrip returns the message as the other side decodes it, sharing no memory with it.
func roundTrip[M wire.Message](t *testing.T, m M) M {
	t.Helper()
	e, err := wire.Decode(wire.Encode(wire.Envelope{Body: m}))
	check(t, err)
	return e.Body.(M)
}

// deliver delivers the requests that have been sent, and passes the reports to receive. It returns the requests.
func (e *testExchange) deliver(receive func(worker int, m wire.Message) error) (requests []*wire.Evaluate) {
	e.t.Helper()
	outbox := e.run.Outbox
	e.run.Outbox = nil
	for _, out := range outbox {
		request := roundTrip(e.t, out.Body.(*wire.Evaluate))
		report, err := e.workers[out.Worker].Handle(request)
		check(e.t, err)
		check(e.t, receive(out.Worker, roundTrip(e.t, report)))
		requests = append(requests, request)
	}
	return requests
}

// round is a whole round. It returns the request that the first worker got.
func (e *testExchange) round(point *scan.Point, request wire.Evaluate) *wire.Evaluate {
	e.t.Helper()
	e.master.Broadcast(point, request)
	requests := e.deliver(e.master.Receive)
	if request.Scan != nil {
		e.master.Gather()
	}
	return requests[0]
}

// dense writes out values that are packed as the master's working set is.
func (e *testExchange) dense(packed []float64) []float64 {
	return space.Point{Index: e.master.Index, Value: packed}.Dense(e.run.Problem.Size())
}

// randomWorkingSet draws about half the features, and adds any intercept.
func (e *testExchange) randomWorkingSet(random *rand.Rand) []space.Coordinate {
	p := e.run.Problem
	var index []space.Coordinate
	for _, j := range random.Perm(p.Features)[:p.Features/3+random.IntN(p.Features/3)] {
		index = append(index, space.Coordinate(j))
	}
	return p.WorkingSet(index)
}

// randomUnits gives the working set units over four octaves.
func (e *testExchange) randomUnits(random *rand.Rand) {
	units := make([]float64, len(e.master.Index))
	for k := range units {
		units[k] = math.Exp2(4*random.Float64() - 2)
	}
	e.master.Rescale(units)
}

// perturb returns x after a random step of that size, with a quarter of its entries set to zero.
func perturb(random *rand.Rand, x []float64, size float64) []float64 {
	x = slices.Clone(x)
	for k := range x {
		x[k] += size * random.NormFloat64()
		if random.IntN(4) == 0 {
			x[k] = 0
		}
	}
	return x
}

// checkOutside fails unless the last scan knows the size of the gradient g, on
// those of the coordinates that are outside the working set, to within half that grid.
func (e *testExchange) checkOutside(g []float64, coordinates []space.Coordinate, grid wire.Spacing) {
	e.t.Helper()
	reported, bound := e.master.Violators(0)
	if math.Abs(bound-grid.Value()/2) > 1e-12 {
		e.t.Fatalf("the stated error is %g on a grid of %g", bound, grid.Value())
	}
	size := make([]float64, len(g))
	for _, s := range reported {
		size[s.First] = s.Norm
	}
	for _, j := range coordinates {
		if slices.Contains(e.master.Index, j) {
			if size[j] != 0 {
				e.t.Fatalf("coordinate %d is both in the working set and outside it", j)
			}
		} else if math.Abs(size[j]-math.Abs(g[j])) > bound+1e-13 {
			e.t.Fatalf("outside the working set, coordinate %d has size %v ± %g, want %v", j, size[j], bound, math.Abs(g[j]))
		}
	}
}
