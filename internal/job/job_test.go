package job_test

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spyglass/spyglass/dave"
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/dev/reference"
	"github.com/spyglass/spyglass/internal/fit"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/sim"
	"github.com/spyglass/spyglass/spy"
)

// seedCount returns how many seeds to try: few, or many under the build tag long.
func seedCount(few, many int) int {
	if reference.Long {
		return many
	}
	return few
}

func logisticJob() (sample, job.Config) {
	return draw(rand.New(rand.NewPCG(1, 1)), "logistic", 500, 40, 0.3), job.Config{Goal: job.Goal{Spec: problem.Spec{L2: 0.01}, L1: new(0.005)}, Tol: 1e-8}
}

func TestSimRepeatsExactlyOnAnyNumberOfCores(t *testing.T) {
	s, c := logisticJob()
	delay := parseDelay(t, "lognormal:1")
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, c.Method = range []engine.Settings{spy.QN{}, spy.Identifying{}} {
		var models [][]byte
		var summaries []job.Summary
		for k, cores := range []int{1, 7, 2} {
			runtime.GOMAXPROCS(cores)
			c.Seed = uint64(k / 2)
			r, err := sim.World{Delay: delay, Faults: 3}.Drive(t.Context(), c, s.table(t).Split(5))
			if err != nil {
				t.Fatal(err)
			}
			var model bytes.Buffer
			if err := r.Model.Write(&model); err != nil {
				t.Fatal(err)
			}
			r.Seconds = 0
			models = append(models, model.Bytes())
			summaries = append(summaries, r.Summary)
		}
		if !bytes.Equal(models[0], models[1]) || !reflect.DeepEqual(summaries[0], summaries[1]) || reflect.DeepEqual(summaries[0], summaries[2]) {
			t.Errorf("%T: the first two should be equal, and the third, of another seed, differ: %+v", c.Method, summaries)
		}
	}
}

func TestTheOptimumDoesNotDependOnTheShards(t *testing.T) {
	s, c := logisticJob()
	table, order := s.table(t), rand.New(rand.NewPCG(1, 1)).Perm(len(s.y))
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(s.y[a], s.y[b]) })
	sorted := sample{w: s.w}
	for _, i := range order {
		sorted.a = append(sorted.a, s.a[i])
		sorted.y = append(sorted.y, s.y[i])
	}
	want, err := fit.Run(t.Context(), c, table, time.Now())
	if err != nil {
		t.Fatal(err)
	}
	for name, shards := range map[string][]*data.Table{
		"1": table.Split(1), "3": table.Split(3), "64": table.Split(64), "sorted": sorted.table(t).Split(8),
		"uneven": {table.Slice(0, 1), table.Slice(1, 1), table.Slice(1, 20), table.Slice(20, 500)},
	} {
		for _, delay := range delays {
			if got := simulate(t, c, delay, shards); math.Abs(got.Objective-want.Objective) > 1e-8*want.Objective || got.Nonzeros != want.Nonzeros {
				t.Errorf("%s under %s: got %+v, want %+v", name, delay, got.Summary, want.Summary)
			}
		}
	}
}

// countFaults returns an observer that adds the simulator's faults to n.
func countFaults(n *int) func(job.Event) {
	return func(e job.Event) {
		if strings.HasPrefix(e.Text, "fault: ") {
			*n++
		}
	}
}

// A seed that fails replays alone: go test ./internal/job -tags long -run 'FaultSchedule/^SEED$'.
func TestEveryFaultScheduleEndsCertified(t *testing.T) {
	s, base := logisticJob()
	table := s.table(t)
	optimum := simulate(t, base, "none", table.Split(1)).Objective
	for seed := range uint64(seedCount(50, 1000)) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			r := rand.New(rand.NewPCG(seed, 4))
			c := base
			faults := 0
			c.Seed = seed
			c.MaxEpochs = 100_000
			c.Method = pick[engine.Settings](r, spy.QN{}, spy.QN{}, spy.QN{}, dave.PG{}, spy.Reconditioned{})
			if c.Method == (spy.QN{}) && r.IntN(4) == 0 {
				c.Path = 4
			}
			c.Observe = countFaults(&faults)
			delay := parseDelay(t, pick(r, delays...))
			got, err := sim.World{Delay: delay, Faults: 1 + r.IntN(8)}.Drive(t.Context(), c, table.Split(2+r.IntN(7)))
			if err != nil {
				t.Fatal(err)
			}
			if objective, _ := s.evaluate(c.Spec, got.Model); got.Status != engine.Converged || math.Abs(objective-optimum) > 2e-8*optimum || faults == 0 {
				t.Errorf("after %d faults: %+v, want objective %v", faults, got.Summary, optimum)
			}
		})
	}
}

func TestCrossValidationSurvivesFaults(t *testing.T) {
	s, c := logisticJob()
	c.Path = 4
	c.Folds = 3
	c.Spec.Standardize = true
	shards := s.table(t).Split(3)
	want := simulate(t, c, "none", shards)
	faults := 0
	c.Observe = countFaults(&faults)
	got, err := sim.World{Faults: 30}.Drive(t.Context(), c, shards)
	if err != nil {
		t.Fatal(err)
	}
	if got.Status != engine.Converged || len(want.Path) != 4 || faults < 10 {
		t.Fatalf("after %d faults: %+v", faults, got.Summary)
	}
	for k, row := range want.Path {
		if math.Abs(got.Path[k].Validation.Loss-row.Validation.Loss) > 1e-4 || got.Path[k].Chosen != row.Chosen {
			t.Errorf("row %d scores %+v, want %+v", k, got.Path[k].Validation, row.Validation)
		}
	}
}

func TestALimitGivesTheBestModelWithAValidGap(t *testing.T) {
	s, base := logisticJob()
	shards := s.table(t).Split(4)
	optimum := simulate(t, base, "none", shards).Objective
	for _, limit := range []job.Config{{MaxEpochs: 1}, {MaxEpochs: 6}, {MaxTime: 1}, {MaxTime: 5 * time.Millisecond}, {Tol: 1e-30}} {
		c := base
		c.MaxEpochs = limit.MaxEpochs
		c.MaxTime = limit.MaxTime
		c.Tol = cmp.Or(limit.Tol, c.Tol)
		r, err := sim.World{}.Drive(t.Context(), c, shards)
		if err != nil {
			t.Fatal(err)
		}
		objective, _ := s.evaluate(c.Spec, r.Model)
		if r.Status != engine.Limit || r.Model.Status != "limit" || math.Abs(objective-r.Objective) > 1e-12 || objective-optimum > r.Gap {
			t.Errorf("%+v: got %+v", limit, r.Summary)
		}
	}
}

func TestStartingFromTheOptimumTakesOnlyACertificate(t *testing.T) {
	s, c := logisticJob()
	c.Spec.Standardize = true
	shards := s.table(t).Split(2)
	c.Init = simulate(t, c, "none", shards).Model
	c.Tol = 1e-6
	if r := simulate(t, c, "none", shards); r.Epochs > 3 {
		t.Errorf("it took %d epochs", r.Epochs)
	}
}

// runJob delivers a job's messages in order, passing each reply through tamper first.
func runJob(t *testing.T, m *job.Master, shards []*data.Table, tamper func(shard int, e wire.Envelope)) (*job.Result, error) {
	t.Helper()
	var workers []*job.Worker
	for i, table := range shards {
		workers = append(workers, job.NewWorker(table, 1))
		m.Join(0, i)
	}
	for queue := slices.Clone(m.Flush()); !m.Done(); queue = append(queue[1:], m.Flush()...) {
		if reply := workers[queue[0].Shard].Handle(queue[0].Envelope); reply.Body != nil {
			tamper(queue[0].Shard, reply)
			if err := m.Receive(0, queue[0].Shard, reply); err != nil {
				t.Fatal(err)
			}
		}
	}
	return m.Result()
}

// converge is runJob for a job that must reach its tolerance.
func converge(t *testing.T, m *job.Master, shards []*data.Table, tamper func(shard int, e wire.Envelope)) *job.Result {
	t.Helper()
	r, err := runJob(t, m, shards, tamper)
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != engine.Converged || r.Nonzeros == 0 {
		t.Fatalf("the job ended with %+v", r.Summary)
	}
	return r
}

func newMaster(t *testing.T, c job.Config) *job.Master {
	t.Helper()
	c.Shards = 2
	c.Driver = job.Cluster
	c.Method = spy.QN{Patience: math.Inf(1)}
	m, err := job.NewMaster(c)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestBadAndStaleRepliesChangeNothing(t *testing.T) {
	s, c := logisticJob()
	shards := s.table(t).Split(2)
	want := converge(t, newMaster(t, c), shards, func(int, wire.Envelope) {})
	m := newMaster(t, c)
	got := converge(t, m, shards, func(shard int, e wire.Envelope) {
		bad := []wire.Message{&wire.Evaluate{}, &wire.Started{Weight: -1}}
		if report, ok := e.Body.(*wire.Evaluated); ok {
			long, outside := *report, *report
			long.Gradient = append(slices.Clone(report.Gradient), 1)
			outside.Scanned = &wire.Scanned{Index: []space.Coordinate{1 << 40}, Change: []int64{1}}
			if report.Scanned != nil {
				outside.Scanned.GapStats = report.Scanned.GapStats
			}
			bad = append(bad, &long, &outside)
		}
		for _, body := range bad {
			if m.Receive(0, shard, wire.Envelope{Generation: e.Generation, Body: body}) == nil {
				t.Fatalf("%+v was accepted in place of a %s", body, wire.Name(e.Body))
			}
		}
		if err := m.Receive(0, shard, wire.Envelope{Generation: e.Generation - 1, Body: e.Body}); err != nil {
			t.Fatal(err)
		}
	})
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got.Summary, want.Summary)
	}
}

func TestASnapshotOfAnotherJobIsRefusedByName(t *testing.T) {
	s, c := logisticJob()
	m := newMaster(t, c)
	converge(t, m, s.table(t).Split(2), func(int, wire.Envelope) {})
	c.Resume = m.Snapshot()
	c.Shards = 2

	other := c
	other.Spec.L2 = 0.5
	if _, err := job.NewMaster(other); !errors.Is(err, usage.Err) || !strings.Contains(err.Error(), "l2 is 0.01, not 0.5") {
		t.Errorf("another problem: %v", err)
	}
	s.a[499][0] = 42
	if _, err := runJob(t, newMaster(t, c), s.table(t).Split(2), func(int, wire.Envelope) {}); !errors.Is(err, usage.Err) || !strings.Contains(err.Error(), "shard 1 has changed") {
		t.Errorf("changed data: %v", err)
	}
}
