package sim_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/spyglass/spyglass/dave"
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/gen"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/sim"
	"github.com/spyglass/spyglass/spy"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// smallJob returns a job whose rounds wait for every worker, so that its
// messages do not depend on the delays.
func smallJob(t *testing.T, workers int) (job.Config, []*data.Table) {
	t.Helper()
	table, err := gen.Table(gen.Spec{Rows: 400, Features: 100, PerRow: 10})
	check(t, err)
	c := job.Config{Tol: 1e-8}
	c.L1 = new(3e-3)
	c.Spec.L2 = 0.01
	c.Method = spy.QN{Patience: math.Inf(1)}
	return c, table.Split(workers)
}

// converge runs the job to its tolerance, and returns its events too.
func converge(t *testing.T, c job.Config, world sim.World, shards []*data.Table) (*job.Result, []job.Event) {
	t.Helper()
	var events []job.Event
	c.Observe = func(e job.Event) { events = append(events, e) }
	r, err := world.Drive(t.Context(), c, shards)
	check(t, err)
	if r.Status != engine.Converged {
		t.Fatalf("the run ended with %+v", r.Summary)
	}
	return r, events
}

// turnarounds returns the worker's turnarounds for the set-up's messages, or for the method's.
func turnarounds(events []job.Event, worker int, setup bool) (all []time.Duration) {
	for _, e := range events {
		if e.Kind == job.Reply && e.Worker == worker && e.Setup == setup {
			all = append(all, e.Turnaround)
		}
	}
	return all
}

// exchange is the cost of one message and its reply, if it has one.
type exchange struct {
	setup                  bool
	down, up               int
	workerWork, masterWork int64 // the master's is what it did just before sending
}

// runWithoutSimulator runs the job without the simulator, delivering its encoded messages in the order sent.
func runWithoutSimulator(t *testing.T, c job.Config, shards []*data.Table) (exchanges []exchange) {
	t.Helper()
	c.Driver = job.Sim
	c.Shards = len(shards)
	m, err := job.NewMaster(c)
	check(t, err)
	var workers []*job.Worker
	for i, table := range shards {
		workers = append(workers, job.NewWorker(table, 1))
		m.Join(0, i)
	}
	roundTrip := func(e wire.Envelope) (wire.Envelope, int) {
		frame := wire.Encode(e)
		decoded, err := wire.Decode(frame)
		check(t, err)
		return decoded, len(frame)
	}
	charged := int64(0)
	for queue := slices.Clone(m.Flush()); !m.Done(); queue = append(queue[1:], m.Flush()...) {
		out, worker := queue[0], workers[queue[0].Shard]
		x := exchange{setup: wire.IsSetup(out.Body), masterWork: m.Work() - charged}
		charged = m.Work()
		var e wire.Envelope
		e, x.down = roundTrip(out.Envelope)
		before := worker.Work()
		e = worker.Handle(e)
		x.workerWork = worker.Work() - before
		if e.Body != nil {
			e, x.up = roundTrip(e)
			check(t, m.Receive(0, out.Shard, e))
		}
		exchanges = append(exchanges, x)
	}
	return exchanges
}

func TestTurnaroundIsTwoLatenciesPlusBytesOverBandwidthPlusWork(t *testing.T) {
	c, shards := smallJob(t, 1)
	exchanges := slices.DeleteFunc(runWithoutSimulator(t, c, shards), func(x exchange) bool { return x.setup })
	for name, w := range map[string]struct {
		world                      sim.World
		latency, bandwidth, factor float64 // in seconds, and bytes a second
	}{
		"defaults":  {sim.World{}, 250e-6, 1000e6 / 8, 1},
		"far":       {sim.World{Latency: 40 * time.Millisecond}, 40e-3, 1000e6 / 8, 1},
		"narrow":    {sim.World{Bandwidth: 5000}, 250e-6, 5000, 1},
		"straggler": {sim.World{Bandwidth: 5000, Delay: parse(t, "straggler:7")}, 250e-6, 5000, 7},
	} {
		_, events := converge(t, c, w.world, shards)
		got := turnarounds(events, 0, false)
		if len(got) != len(exchanges) || len(got) < 5 {
			t.Fatalf("%s: %d replies to %d messages", name, len(got), len(exchanges))
		}
		for k, x := range exchanges {
			// The master's work comes first, and no delay stretches it.
			want := 1e-9*float64(x.masterWork) + w.factor*(2*w.latency+float64(x.down+x.up)/w.bandwidth+1e-9*float64(x.workerWork))
			if math.Abs(got[k].Seconds()-want) > 2e-9 {
				t.Errorf("%s: turnaround %d is %v, want %.9fs for %+v", name, k, got[k], want, x)
			}
		}
	}
}

func TestWorkersRunSideBySide(t *testing.T) {
	c, shards := smallJob(t, 4)
	// Beside this latency, work and bytes take no time.
	r, _ := converge(t, c, sim.World{Latency: time.Minute}, shards)
	rounds := float64(r.Updates) / 4
	if want := rounds * 120; rounds < 5 || r.VirtualSeconds < want || r.VirtualSeconds > want+1 {
		t.Errorf("%v rounds took %v virtual seconds, want %v", rounds, r.VirtualSeconds, want)
	}
}

func TestBytesCountedEqualTheEncodedFrames(t *testing.T) {
	for _, workers := range []int{1, 3} {
		c, shards := smallJob(t, workers)
		var up, down int64
		for _, x := range runWithoutSimulator(t, c, shards) {
			up += int64(x.up)
			down += int64(x.down)
		}
		r, _ := converge(t, c, sim.World{Delay: parse(t, "exponential")}, shards)
		if up == 0 || r.BytesUp != up || r.BytesDown != down {
			t.Errorf("%d workers: counted %d bytes up and %d down, want %d and %d", workers, r.BytesUp, r.BytesDown, up, down)
		}
	}
}

func TestTheClockNeverGoesBack(t *testing.T) {
	c, shards := smallJob(t, 5)
	c.Method = dave.PG{}
	var times []time.Duration
	// At this latency replies queue for the master.
	world := sim.World{Latency: 1, Delay: parse(t, "lognormal:1"), Faults: 4}
	c.Watch = func(now time.Duration, _ *job.Master) { times = append(times, now) }
	r, _ := converge(t, c, world, shards)
	if len(times) < 100 || !slices.IsSorted(times) {
		t.Fatalf("the master was called %d times; in order: %v", len(times), slices.IsSorted(times))
	}
	if last := times[len(times)-1]; last.Seconds() != r.VirtualSeconds {
		t.Errorf("the master was last called at %v, but the run took %v virtual seconds", last, r.VirtualSeconds)
	}
}

func TestMaxTimeIsVirtual(t *testing.T) {
	c, shards := smallJob(t, 2)
	c.MaxTime = 11 * time.Hour
	r, err := sim.World{Latency: time.Hour}.Drive(t.Context(), c, shards)
	check(t, err)
	// The job waits a tenth longer for a last certificate.
	if hours := r.VirtualSeconds / 3600; r.Status != engine.Limit || r.Model == nil || hours < 11 || hours > 12.1001 {
		t.Errorf("after %v hours: %+v", hours, r.Summary)
	}
}

func TestCancellingStopsAtOnceWithTheBestModel(t *testing.T) {
	c, shards := smallJob(t, 3)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var last job.Event
	c.Observe = func(e job.Event) {
		if e.Kind == job.Certificate && e.Nonzeros > 0 && ctx.Err() == nil {
			last = e
			cancel()
		}
	}
	r, err := sim.World{}.Drive(ctx, c, shards)
	check(t, err)
	if r.Status != engine.Interrupted || r.Model == nil || r.Objective != last.Objective || r.Updates != last.Updates {
		t.Errorf("got %+v after cancelling at %+v", r.Summary, last.Progress)
	}

	r, err = sim.World{}.Drive(ctx, c, shards)
	check(t, err)
	if r.Status != engine.Interrupted || r.Model != nil || r.Updates != 0 {
		t.Errorf("cancelled before the start: got %+v", r.Summary)
	}
}

func TestBadWorldsAreRefusedByField(t *testing.T) {
	c, shards := smallJob(t, 2)
	for _, bad := range []struct {
		world  sim.World
		shards []*data.Table
		want   string
	}{
		{sim.World{Latency: -1}, shards, "World.Latency"},
		{sim.World{Latency: time.Hour + 1}, shards, "World.Latency"},
		{sim.World{Bandwidth: -1}, shards, "World.Bandwidth"},
		{sim.World{Bandwidth: 0.5}, shards, "World.Bandwidth"},
		{sim.World{Bandwidth: math.NaN()}, shards, "World.Bandwidth"},
		{sim.World{Faults: -1}, shards, "World.Faults"},
		{sim.World{}, nil, "0 workers"},
	} {
		_, err := bad.world.Drive(t.Context(), c, bad.shards)
		if !errors.Is(err, usage.Err) || !strings.Contains(err.Error(), bad.want) {
			t.Errorf("%+v: got %v, want a usage error with %q", bad.world, err, bad.want)
		}
	}
}

func TestTheSlowestWorldEndsAtALimitWithoutOverflow(t *testing.T) {
	c, shards := smallJob(t, 2)
	r, err := sim.World{Latency: time.Hour, Bandwidth: 1, Delay: parse(t, "straggler:1e6")}.Drive(t.Context(), c, shards)
	check(t, err)
	if years := r.VirtualSeconds / (365 * 24 * 3600); r.Status != engine.Limit || years < 100 {
		t.Errorf("after %v years: %+v", years, r.Summary)
	}
}
