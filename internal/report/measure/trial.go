package measure

import (
	"math"
	"slices"
	"sort"
)

// Trial is one method with one choice of settings, run once for each seed.
type Trial struct {
	Label string
	Runs  []*Run
}

// Spread is the median and the range of a figure over seeds.
type Spread struct{ Low, Median, High float64 }

// SpreadOf returns the spread of one or more values, which it sorts.
func SpreadOf(values []float64) Spread {
	slices.Sort(values)
	n := len(values)
	return Spread{values[0], values[(n-1)/2]/2 + values[n/2]/2, values[n-1]}
}

// Over returns the spread of a figure over the runs.
func (t Trial) Over(figure func(*Run) float64) Spread {
	values := make([]float64, len(t.Runs))
	for k, run := range t.Runs {
		values[k] = figure(run)
	}
	return SpreadOf(values)
}

// Reach returns the cost of coming within the accuracy. A run that never does
// costs +Inf, so the median is finite only if most runs do.
func (t Trial) Reach(accuracy float64, c Cost) Spread {
	return t.Over(func(run *Run) float64 {
		if s, ok := run.Reach(accuracy); ok {
			return s.Of(c)
		}
		return math.Inf(1)
	})
}

// Reached counts the runs that came within the accuracy.
func (t Trial) Reached(accuracy float64) int {
	count := 0
	for _, run := range t.Runs {
		if run.Nearest() <= accuracy {
			count++
		}
	}
	return count
}

// Counts reports whether any run has spent any of that cost.
func (t Trial) Counts(c Cost) bool {
	return slices.ContainsFunc(t.Runs, func(r *Run) bool { return len(r.Samples) > 0 && r.Samples[len(r.Samples)-1].Of(c) > 0 })
}

// Pooled returns the sum of one of the runs' histograms.
func (t Trial) Pooled(of func(*Run) Histogram) Histogram {
	all := Histogram{}
	for _, run := range t.Runs {
		for bin, count := range of(run) {
			all[bin] += count
		}
	}
	return all
}

// Step is the spread of a figure when that much has been spent.
type Step struct {
	At float64
	Spread
	// Going says that at least half of the runs have not yet ended.
	Going bool
}

// Curve follows a figure against a cost. Before its first sample and after its
// last a run stands at that sample; between two it is interpolated, on a log
// scale where it can be.
func (t Trial) Curve(c Cost, figure func(Sample) float64) []Step {
	var places, ends []float64
	runs := slices.DeleteFunc(slices.Clone(t.Runs), func(r *Run) bool { return len(r.Samples) == 0 })
	for _, run := range runs {
		// Each run gives its share of the places, so that their number does not grow with the seeds.
		for k := 0; k < len(run.Samples); k += 1 + k*(len(runs)-1)/len(run.Samples) {
			places = append(places, run.Samples[k].Of(c))
		}
		ends = append(ends, run.Samples[len(run.Samples)-1].Of(c))
	}
	slices.Sort(ends)
	places = append(places, ends...)
	slices.Sort(places)
	var steps []Step
	for _, at := range slices.Compact(places) {
		spread := Trial{Runs: runs}.Over(func(r *Run) float64 { return r.at(c, at, figure) })
		steps = append(steps, Step{at, spread, at <= ends[len(ends)/2]})
	}
	return steps
}

func (r *Run) at(c Cost, spent float64, figure func(Sample) float64) float64 {
	after := sort.Search(len(r.Samples), func(k int) bool { return r.Samples[k].Of(c) > spent })
	a, b := r.Samples[max(after-1, 0)], r.Samples[min(after, len(r.Samples)-1)]
	from, to := figure(a), figure(b)
	if a.Of(c) == b.Of(c) || from == to || !(from > 0 && to > 0) || math.IsInf(from+to, 0) {
		return from
	}
	return from * math.Pow(to/from, (spent-a.Of(c))/(b.Of(c)-a.Of(c)))
}
