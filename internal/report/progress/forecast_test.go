package progress

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/job"
)

func TestTheLineShowsTheFoldsAndTheTimeLeft(t *testing.T) {
	for want, at := range map[string]func(second int) job.Progress{
		// The fits took one second each for 30 s, and now take two. The pace since the start would give 1m30s.
		"fit 61/120  folds 1-5/5  90 s, about 1m5": func(s int) job.Progress {
			return job.Progress{Solved: min(s, 15+s/2), Solves: 120, FirstFold: 1, LastFold: 5, Folds: 5}
		},
		"fit 91/2000  fold 12/12  90 s, about 32m left  ": func(s int) job.Progress {
			return job.Progress{Solved: s, Solves: 2000, FirstFold: 12, LastFold: 12, Folds: 12}
		},
		"90 s, about 30s left  ": func(s int) job.Progress {
			return job.Progress{Solves: 1, Error: math.Pow(10, -float64(s)/30), Tol: 1e-4}
		},
		"90 s, about 5s left  ": func(s int) job.Progress {
			return job.Progress{Solves: 1, Error: math.Pow(10, -float64(s)/30), Tol: 1e-4, MaxTime: 95 * time.Second}
		},
		"90 s  relative gap": func(int) job.Progress { return job.Progress{Solves: 1, Error: 0.5, Tol: 1e-4} },
	} {
		d := New(new(strings.Builder))
		var p job.Progress
		for second := range 91 {
			p = at(second)
			p.Time = time.Duration(second) * time.Second
			d.Observe(job.Event{Kind: job.Certificate, Progress: p})
		}
		if got := d.line(p); !strings.HasPrefix(got, want) {
			t.Errorf("got %q, want it to start with %q", got, want)
		}
	}
}
