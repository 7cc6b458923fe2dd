package trace

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/job"
)

const golden = `{"event":"start","format":1,"time":0}
{"event":"reply","time":0,"worker":0,"turnaround":9,"setup":true}
{"event":"reply","time":0,"worker":1,"turnaround":0.002}
{"event":"note","time":0,"text":"a\nb"}
{"event":"reply","time":0,"worker":0,"turnaround":0.001}
{"event":"certificate","time":1,"objective":0.5,"gap":0.25,"nonzeros":3,"l1":0.1,"epochs":0,"updates":0,"coords_up":0,"coords_down":0}
`

func TestATraceHasFormat1AndGivesBackItsTurnarounds(t *testing.T) {
	path := filepath.Join(t.TempDir(), "trace")
	w, err := Create(path)
	if err != nil {
		t.Fatal(err)
	}
	w.Observe(job.Event{Kind: job.Reply, Turnaround: 9 * time.Second, Setup: true})
	w.Observe(job.Event{Kind: job.Reply, Worker: 1, Turnaround: 2 * time.Millisecond})
	w.Observe(job.Event{Kind: job.Note, Text: "a\nb"})
	w.Observe(job.Event{Kind: job.Reply, Turnaround: time.Millisecond})
	w.Observe(job.Event{Kind: job.Certificate, Progress: job.Progress{Time: time.Second, Objective: 0.5, Gap: 0.25, Nonzeros: 3, L1: 0.1}})
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	if text, _ := os.ReadFile(path); string(text) != golden {
		t.Errorf("the trace is\n%s", text)
	}
	if got, err := Turnarounds(path); err != nil || !reflect.DeepEqual(got, [][]time.Duration{{time.Millisecond}, {2 * time.Millisecond}}) {
		t.Errorf("got %v, %v", got, err)
	}
}

// FuzzTurnarounds checks that a file is either refused as bad input or gives every worker some turnarounds.
func FuzzTurnarounds(f *testing.F) {
	for _, text := range []string{golden, "", "{", `{"event":"reply","worker":3,"turnaround":1}`, `{"event":"reply","worker":-1}`, `{"format":2}`} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		path := filepath.Join(t.TempDir(), "trace")
		if err := os.WriteFile(path, text, 0o600); err != nil {
			t.Fatal(err)
		}
		workers, err := Turnarounds(path)
		if err != nil && !errors.Is(err, usage.Err) || err == nil && len(workers) == 0 {
			t.Fatalf("got %v, %v", workers, err)
		}
		for _, turnarounds := range workers {
			if len(turnarounds) == 0 {
				t.Fatal("a worker has none")
			}
		}
	})
}
