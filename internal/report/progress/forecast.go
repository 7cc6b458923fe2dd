package progress

import (
	"math"
	"time"

	"github.com/spyglass/spyglass/internal/job"
)

// A forecast rests on at least minObserved of training, so that a short run shows none.
const minObserved = time.Second

// forecast estimates a job's time left, from its pace over the last third or so of its time.
// Later fits of a path are slower than the first, so the pace since the start would mislead.
type forecast struct {
	// samples rise in time. The first is the one from which the pace is taken.
	samples []sample
	began   time.Duration
}

// sample is how much was left to do at some time.
type sample struct {
	time time.Duration
	left float64
}

// workLeft counts the fits to come or, for a single fit, the digits that its error must still fall by.
func workLeft(p job.Progress) float64 {
	if p.Solves > 1 {
		return float64(p.Solves - p.Solved)
	}
	return max(math.Log10(p.Error/p.Tol), 0)
}

// take takes the progress at a certificate.
func (f *forecast) take(p job.Progress) {
	// Samples are about this part of the time apart, which bounds their number.
	const spacing = 20
	if n := len(f.samples); n == 0 || p.Time < f.samples[n-1].time {
		*f = forecast{samples: []sample{{p.Time, workLeft(p)}}, began: p.Time}
		return
	}
	elapsed := p.Time - f.began
	if p.Time-f.samples[len(f.samples)-1].time > elapsed/spacing {
		f.samples = append(f.samples, sample{p.Time, workLeft(p)})
	}
	for len(f.samples) > 1 && p.Time-f.samples[1].time >= elapsed/3 && f.samples[1].left > workLeft(p) {
		f.samples = f.samples[1:]
	}
}

// left returns the time left, which is never beyond the job's limit, and whether there is an estimate.
func (f *forecast) left(p job.Progress) (time.Duration, bool) {
	// An estimate beyond this says only that the run has stalled.
	const longest = 1000 * time.Hour
	if len(f.samples) == 0 || p.Time-f.began < minObserved {
		return 0, false
	}
	from, now := f.samples[0], workLeft(p)
	left := float64(p.Time-from.time) * now / (from.left - now)
	if !(left > 0 && left < float64(longest)) {
		return 0, false
	}
	if p.MaxTime > 0 {
		return max(min(time.Duration(left), p.MaxTime-p.Time), 0), true
	}
	return time.Duration(left), true
}

// roughly returns an estimate in whole seconds, or in minutes if it is long.
func roughly(d time.Duration) string {
	if d >= 10*time.Minute {
		text := d.Round(time.Minute).String()
		return text[:len(text)-len("0s")]
	}
	return max(d.Round(time.Second), time.Second).String()
}
