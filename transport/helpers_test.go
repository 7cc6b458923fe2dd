package transport_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/cluster/stream"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/gen"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/internal/fit"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/transport"
)

// hang is when a test that is stuck gives up. No test that passes waits for it.
const hang = 30 * time.Second

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// logbook is a log that a test can read while it is written.
type logbook struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *logbook) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *logbook) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// process is a master or a worker, running on a goroutine.
type process struct {
	t    *testing.T
	log  logbook
	stop context.CancelFunc
	done chan struct{}
	err  error
}

// start calls run on a goroutine, which ends with the test at the latest.
func (p *process) start(run func(context.Context) error) {
	var ctx context.Context
	ctx, p.stop = context.WithTimeout(p.t.Context(), hang)
	p.done = make(chan struct{})
	go func() {
		defer close(p.done)
		p.err = run(ctx)
	}()
	p.t.Cleanup(func() {
		p.stop()
		<-p.done
	})
}

func (p *process) wait() error {
	<-p.done
	return p.err
}

func (p *process) said(text string) int { return strings.Count(p.log.String(), text) }

// says waits for the text to be logged.
func (p *process) says(text string) {
	p.t.Helper()
	for ended := false; p.said(text) == 0; {
		if ended {
			p.t.Fatalf("ended with %v, and never logged %q:\n%s", p.err, text, &p.log)
		}
		select {
		case <-p.done:
			ended = true
		case <-time.After(time.Millisecond):
		}
	}
}

// trial is a job of two shards. A test may change config before it starts a master.
type trial struct {
	t      *testing.T
	files  []string
	config transport.MasterConfig
	// verdict is what the next master tells its workers.
	verdict stream.Verdict
}

func newTrial(t *testing.T) *trial {
	t.Parallel()
	r, dir := &trial{t: t, verdict: stream.Finished}, t.TempDir()
	for shard := range 2 {
		g, err := gen.New(gen.Spec{Rows: 200, SkipRows: 200 * shard, Features: 100, PerRow: 10})
		check(t, err)
		file, err := os.Create(filepath.Join(dir, fmt.Sprintf("shard-%d.svm", shard)))
		check(t, err)
		check(t, g.Write(file, 0, g.Rows()))
		check(t, file.Close())
		r.files = append(r.files, file.Name())
	}
	// A name of its own keeps the job apart from any that takes over a port that it has freed.
	r.config.Node = transport.Node{Job: "test-" + rand.Text(), Listen: "127.0.0.1:0", PeerTimeout: hang}
	train := &r.config.Train
	train.Shards, train.Tol, train.L1, train.Spec.L2, train.Method.Patience = 2, 1e-9, new(3e-3), 0.01, new(math.Inf(1))
	return r
}

type master struct {
	process
	address string
	result  *job.Result
}

// master starts a master, which runs its job and then gives the trial's verdict.
func (r *trial) master() *master {
	r.t.Helper()
	m, c, verdict := &master{process: process{t: r.t}}, r.config, r.verdict
	c.Log = slog.New(slog.NewTextHandler(&m.log, nil))
	running, err := transport.StartMaster(c)
	check(r.t, err)
	m.address = running.Address()
	m.start(func(ctx context.Context) (err error) {
		m.result, err = running.Run(ctx)
		running.Close(ctx, verdict, "the reason")
		return err
	})
	return m
}

// worker starts a worker that claims the shard, after any changes to its config.
func (r *trial) worker(m *master, shard int, changes ...func(*transport.WorkerConfig)) *process {
	p := &process{t: r.t}
	c := transport.WorkerConfig{
		Node:   transport.Node{Job: r.config.Job, PeerTimeout: hang, Log: slog.New(slog.NewTextHandler(&p.log, nil))},
		Master: m.address, Shard: &shard, Threads: 1,
		Source: transport.Source{Paths: []string{filepath.Dir(r.files[0])}},
	}
	for _, change := range changes {
		change(&c)
	}
	p.start(func(ctx context.Context) error { return transport.RunWorker(ctx, c) })
	return p
}

func standby(c *transport.WorkerConfig) { c.Shard = nil }

// pauseMidRun makes the next master pause at its first certificate of a model
// that is not empty. The function returned waits for that, calls act, and lets the master go on.
func (r *trial) pauseMidRun() func(act func()) {
	paused, resumed := make(chan struct{}), make(chan struct{})
	pause := sync.OnceFunc(func() {
		close(paused)
		select {
		case <-resumed:
		case <-r.t.Context().Done():
		}
	})
	r.config.Train.Observe = func(e job.Event) {
		if e.Kind == job.Certificate && e.Nonzeros > 0 {
			pause()
		}
	}
	return func(act func()) {
		r.t.Helper()
		defer close(resumed)
		select {
		case <-paused:
			act()
		case <-time.After(hang):
			r.t.Fatal("the job never got under way")
		}
	}
}

// finishes fails unless the master reaches the optimum that fit finds, and the workers hear of it.
func (r *trial) finishes(m *master, workers ...*process) {
	r.t.Helper()
	check(r.t, m.wait())
	table, err := read.Files(r.files, data.Options{})
	check(r.t, err)
	want, err := fit.Run(r.t.Context(), job.Config{Goal: r.config.Train.Goal, Tol: 1e-11}, table, time.Now())
	check(r.t, err)
	if got := m.result; got.Status != engine.Converged || math.Abs(got.Objective/want.Objective-1) > 1e-9 || got.Nonzeros != want.Nonzeros {
		r.t.Fatalf("got %+v, want %+v\n%s", got.Summary, want.Summary, &m.log)
	}
	for k, w := range workers {
		if err := w.wait(); err != nil {
			r.t.Errorf("worker %d ended with %v", k, err)
		}
	}
}
