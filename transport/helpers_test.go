package transport_test

import (
	"cmp"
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

	"github.com/spyglass/spyglass/internal/cluster/shards"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/gen"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/internal/fit"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/spy"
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
	train  job.Config
	// saveErr is the error with which the next master fails to save its model.
	saveErr error
}

func newTrial(t *testing.T) *trial {
	t.Parallel()
	r, dir := &trial{t: t}, t.TempDir()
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
	r.config.Shards = 2
	r.train = job.Config{Tol: 1e-9, Method: spy.QN{Patience: math.Inf(1)}}
	r.train.L1, r.train.Spec.L2 = new(3e-3), 0.01
	return r
}

type master struct {
	process
	address string
	result  *job.Result
}

// master starts a master, which runs its job and then tells its workers how that ended.
func (r *trial) master() *master {
	r.t.Helper()
	m, c, train, saveErr := &master{process: process{t: r.t}}, r.config, r.train, r.saveErr
	c.Log = slog.New(slog.NewTextHandler(&m.log, nil))
	running, err := transport.StartMaster(c)
	check(r.t, err)
	m.address = running.Address()
	m.start(func(ctx context.Context) (err error) {
		m.result, err = running.Drive(ctx, train, data.Options{})
		running.Close(ctx, cmp.Or(saveErr, err))
		return err
	})
	return m
}

// worker starts a worker that claims the shard, after any changes to its config.
func (r *trial) worker(m *master, shard int, changes ...func(*transport.WorkerConfig)) *process {
	p := &process{t: r.t}
	c := transport.WorkerConfig{
		Node:   transport.Node{Job: r.config.Job, PeerTimeout: hang, Log: slog.New(slog.NewTextHandler(&p.log, nil))},
		Master: m.address, Shard: shard, Threads: 1,
	}
	for _, change := range changes {
		change(&c)
	}
	w, err := transport.NewWorker(c)
	check(r.t, err)
	files := &shards.Files{Paths: []string{filepath.Dir(r.files[0])}}
	p.start(func(ctx context.Context) error { return w.Work(ctx, files) })
	return p
}

func standby(c *transport.WorkerConfig) { c.Standby = []int{0, 1} }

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
	r.train.Observe = func(e job.Event) {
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
	want, err := fit.Run(r.t.Context(), job.Config{Goal: r.train.Goal, Tol: 1e-11}, table, time.Now())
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
