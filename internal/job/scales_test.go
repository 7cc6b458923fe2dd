package job_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/spyglass/spyglass/dave"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/job"
)

// rareFeatures returns rows in which most features are too rare for every shard to have them.
// The features take one value or many, and the rows' weights differ.
func rareFeatures(loss string) sample {
	r := rand.New(rand.NewPCG(4, 4))
	s := draw(r, loss, 400, 4, 0.5)
	for i := range s.a {
		s.w[i] = float64(1 + r.IntN(2))
		for j := range 120 {
			value := 0.0
			if r.IntN(4+4*j) == 0 || i == 3*j {
				value = 1 + float64(j%2)*r.Float64()
			}
			s.a[i] = append(s.a[i], value)
		}
	}
	return s
}

func TestRareFeaturesAreStandardisedExactly(t *testing.T) {
	for _, spec := range []problem.Spec{{Loss: "logistic"}, {Loss: "multinomial", L2: 0.01}, {Loss: "squared", NoIntercept: true}} {
		spec.Standardize = true
		checkOptimal(t, rareFeatures(spec.Loss), job.Config{Goal: job.Goal{Spec: spec, L1: new(0.01)}}, "none", 7)
	}
}

func TestAWorkerIsSentNoScaleOfARareFeatureThatItLacks(t *testing.T) {
	s := rareFeatures("logistic")
	c := job.Config{Goal: job.Goal{Spec: problem.Spec{Standardize: true}, L1: new(0.01)}}
	m, shards := newMaster(t, c), s.table(t).Split(2)
	workers := []*job.Worker{job.NewWorker(shards[0], 1), job.NewWorker(shards[1], 1)}
	m.Join(0, 0)
	m.Join(0, 1)
	for !m.Done() {
		for _, out := range m.Flush() {
			if scaling, ok := out.Body.(*wire.Standardize); ok {
				if sent := len(scaling.Position) + len(scaling.Uncentred); len(scaling.Uncentred) == 0 || sent >= len(s.a[0]) {
					t.Errorf("%d scales of %d were sent, %d of them uncentred", sent, len(s.a[0]), len(scaling.Uncentred))
				}
				out.Body = &wire.Standardize{Scaling: scaling.Scaling, Uncentred: append(scaling.Uncentred, 1)}
				if _, refused := workers[out.Shard].Handle(out.Envelope).Body.(*wire.Failed); !refused {
					t.Error("a scale too many was accepted")
				}
				return
			}
			if err := m.Receive(0, out.Shard, workers[out.Shard].Handle(out.Envelope)); err != nil {
				t.Fatal(err)
			}
		}
	}
	t.Error("no scaling was sent")
}

func TestASnapshotKeepsTheCentresThatItsPointsReferTo(t *testing.T) {
	s := rareFeatures("logistic")
	c := job.Config{Goal: job.Goal{Spec: problem.Spec{Standardize: true}, L1: new(0.01)}, Tol: 1e-10}
	unstarted, err := job.NewMaster(job.Config{Goal: c.Goal, Method: dave.PG{}, Shards: 2, Driver: job.Cluster})
	if err != nil {
		t.Fatal(err)
	}
	var intercepts []float64 // in the methods' coordinates
	for _, c.Resume = range []*job.Snapshot{nil, unstarted.Snapshot()} {
		m := newMaster(t, c)
		converge(t, m, s.table(t).Split(2), func(int, wire.Envelope) {})
		c.Resume = m.Snapshot()
		values := c.Resume.Path[0].Point.Value
		intercepts = append(intercepts, values[len(values)-1])
		r := converge(t, newMaster(t, c), s.table(t).Split(2), func(int, wire.Envelope) {})
		if objective, _ := s.evaluate(c.Spec, r.Model); math.Abs(objective-r.Objective) > 1e-12 {
			t.Errorf("the resumed job reports %v, but its model has %v", r.Objective, objective)
		}
	}
	if math.Abs(intercepts[0]-intercepts[1]) < 1e-3 {
		t.Errorf("the two jobs were centred alike: %v", intercepts)
	}
}
