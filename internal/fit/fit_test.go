package fit

import (
	"context"
	"math"
	"reflect"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/spyglass/spyglass/dave"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/data/gen"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/methods"
	"github.com/spyglass/spyglass/spy"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func run(t *testing.T, ctx context.Context, c job.Config) *job.Result {
	t.Helper()
	table, err := gen.Table(gen.Spec{Rows: 600, Features: 300, PerRow: 10})
	if err != nil {
		t.Fatal(err)
	}
	c.L1 = new(3e-3)
	c.Spec.L2 = 0.02
	r, err := Run(ctx, c, table, time.Now())
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestEveryKindOfMethodReachesTheSameOptimum(t *testing.T) {
	c := job.Config{Shards: 3, Tol: 1e-7}
	want := run(t, t.Context(), c)
	if again := run(t, t.Context(), c); !reflect.DeepEqual(again.Model, want.Model) {
		t.Error("the default method does not repeat")
	}
	for _, c.Method = range []engine.Settings{spy.QN{Patience: 1}, dave.PG{}, spy.Reconditioned{}, methods.FISTA{}, methods.ADMM{}, methods.CD{}} {
		if got := run(t, t.Context(), c); got.Status != engine.Converged || math.Abs(got.Objective/want.Objective-1) > 1e-7 {
			t.Errorf("%T: got %+v, want %v", c.Method, got.Summary, want.Objective)
		}
	}
}

func TestCancellingKeepsTheBestModel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	c := job.Config{Shards: 4, Tol: 1e-12, Observe: func(e job.Event) {
		if e.Kind == job.Certificate && e.Nonzeros > 0 {
			cancel()
		}
	}}
	c.Method = spy.Uniform{}
	if r := run(t, ctx, c); r.Status != engine.Interrupted || r.Model.Nonzeros() == 0 {
		t.Errorf("got %+v", r.Summary)
	}
}
