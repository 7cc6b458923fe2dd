package measure

import (
	"math"
	"slices"
	"sort"
)

// Series is one method with one choice of settings, run once for each seed.
type Series struct {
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
func (s Series) Over(figure func(*Run) float64) Spread {
	values := make([]float64, len(s.Runs))
	for k, run := range s.Runs {
		values[k] = figure(run)
	}
	return SpreadOf(values)
}

// CostToReach returns the cost of coming within the accuracy. A run that never does
// costs +Inf, so the median is finite only if most runs do.
func (s Series) CostToReach(accuracy float64, c Cost) Spread {
	return s.Over(func(run *Run) float64 {
		if sample, ok := run.FirstWithin(accuracy); ok {
			return sample.Of(c)
		}
		return math.Inf(1)
	})
}

// Reached counts the runs that came within the accuracy.
func (s Series) Reached(accuracy float64) int {
	count := 0
	for _, run := range s.Runs {
		if run.MinDistance() <= accuracy {
			count++
		}
	}
	return count
}

// HasCost reports whether any run has spent any of that cost.
func (s Series) HasCost(c Cost) bool {
	return slices.ContainsFunc(s.Runs, func(r *Run) bool { return len(r.Samples) > 0 && r.Samples[len(r.Samples)-1].Of(c) > 0 })
}

// Pooled returns the sum of one of the runs' histograms.
func (s Series) Pooled(of func(*Run) Histogram) Histogram {
	all := Histogram{}
	for _, run := range s.Runs {
		for bin, count := range of(run) {
			all[bin] += count
		}
	}
	return all
}

// CurvePoint is the spread of a figure when that much has been spent.
type CurvePoint struct {
	At float64
	Spread
	// Running says that at least half of the runs have not yet ended.
	Running bool
}

// Curve follows a figure against a cost. Before its first sample and after its
// last a run stands at that sample; between two it is interpolated, on a log
// scale where it can be.
func (s Series) Curve(c Cost, figure func(Sample) float64) []CurvePoint {
	var places, ends []float64
	runs := slices.DeleteFunc(slices.Clone(s.Runs), func(r *Run) bool { return len(r.Samples) == 0 })
	for _, run := range runs {
		// With more runs each gives fewer of its samples, so that the number of points grows only slowly with the seeds.
		for k := 0; k < len(run.Samples); k += 1 + k*(len(runs)-1)/len(run.Samples) {
			places = append(places, run.Samples[k].Of(c))
		}
		ends = append(ends, run.Samples[len(run.Samples)-1].Of(c))
	}
	slices.Sort(ends)
	places = append(places, ends...)
	slices.Sort(places)
	var points []CurvePoint
	for _, at := range slices.Compact(places) {
		spread := Series{Runs: runs}.Over(func(r *Run) float64 { return r.at(c, at, figure) })
		points = append(points, CurvePoint{at, spread, at <= ends[len(ends)/2]})
	}
	return points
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
