package shard

import (
	"math"

	"github.com/spyglass/spyglass/sparse"
)

// Together makes one pass for several views of a shard, such as its folds. It reads a column
// once, against the views' vectors side by side. The zero Together is ready to use.
type Together struct {
	wide sparse.Wide
	// uses holds the columns of the last pass, and terms what they point into.
	uses  []use
	terms []term
}

// Pass is one view's part in a pass: a rising list of coordinates, and a number for each.
type Pass struct {
	Shard  *Shard
	Local  []Local
	Values []float64
}

// plan lists the features' columns in the passes. A term's output is the number of its pass.
// It leaves out zeros if asked, and reports whether reading the columns together pays.
func (t *Together) plan(passes []Pass, skipZeros bool) bool {
	s, size := passes[0].Shard, 0
	if s.Problem.Outputs > 1 || len(passes) < 2 {
		return false // several outputs are side by side already
	}
	for _, p := range passes {
		size += len(p.Local)
	}
	if cap(t.terms) < size {
		t.terms = make([]term, 0, 2*size) // it must not move, since the uses point into it
	}
	t.uses, t.terms = t.uses[:0], t.terms[:0]
	next, savings := make([]int, len(passes)), 0.0
	for {
		c := Local(math.MaxInt)
		for k, p := range passes {
			for next[k] < len(p.Local) && (p.Local[next[k]] == Absent || skipZeros && p.Values[next[k]] == 0) {
				next[k]++
			}
			if next[k] < len(p.Local) {
				c = min(c, p.Local[next[k]])
			}
		}
		if int(c) >= s.features {
			return savings > transposeCost*float64(len(s.Target)*len(passes))
		}
		first := len(t.terms)
		for k, p := range passes {
			if next[k] < len(p.Local) && p.Local[next[k]] == c {
				t.terms = append(t.terms, term{int32(next[k]), int32(k)})
				next[k]++
			}
		}
		u := use{terms: t.terms[first:]}
		u.entries, u.centre, u.scale = s.Column(int(c))
		t.uses = append(t.uses, u)
		costs := s.costsAmong(u.entries.Len(), len(u.terms), len(passes))
		savings += costs.single - costs.wide
	}
}

// charge counts the work of a pass that plan has accepted.
func (t *Together) charge(passes []Pass) {
	// An entry costs about as much as for two single vectors.
	const entryWork = 2
	s := passes[0].Shard
	s.Work += int64(len(s.Target)*len(passes) + 2*len(t.terms))
	for _, u := range t.uses {
		s.Work += int64(entryWork * u.entries.Len())
	}
}

// MoveTo is Shard.MoveTo for each pass, whose Values are the point. It returns the losses.
func (t *Together) MoveTo(passes []Pass) []float64 {
	losses := make([]float64, len(passes))
	if len(passes) == 0 || !t.plan(passes, true) {
		for k, p := range passes {
			losses[k] = p.Shard.MoveTo(p.Local, p.Values)
		}
		return losses
	}
	s, scores, offsets := passes[0].Shard, make([][]float64, len(passes)), make([]float64, len(passes))
	for k, p := range passes {
		scores[k] = p.Shard.score[0]
		for place, at := range p.Local {
			if s.interceptOutput(at) == 0 {
				offsets[k] = p.Values[place]
			}
		}
	}
	for _, u := range t.uses {
		for _, term := range u.terms {
			offsets[term.output] -= u.centre * u.scale * passes[term.output].Values[term.place]
		}
	}
	t.wide.Reset(len(s.Target), len(passes))
	s.parallelFor(len(s.Target), 1, func(lo, hi int) {
		t.wide.Clear(lo, hi)
		row := t.wide.NewRow()
		for _, u := range t.uses {
			clear(row.Value)
			for _, term := range u.terms {
				row.Value[term.output] = u.scale * passes[term.output].Values[term.place]
			}
			t.wide.Add(row, s.within(u.entries, lo, hi))
		}
		for k, score := range scores {
			fill(score[lo:hi], offsets[k])
		}
		t.wide.AddTo(scores, lo, hi)
	})
	t.charge(passes)
	for k, p := range passes {
		p.Shard.keep(p.Local)
		losses[k] = p.Shard.evaluateScores(p.Local, p.Values)
	}
	return losses
}

// Gradient is Shard.Gradient for each pass, into its Values.
func (t *Together) Gradient(passes []Pass) {
	if len(passes) == 0 || !t.plan(passes, false) {
		for _, p := range passes {
			p.Shard.Gradient(p.Values, p.Local)
		}
		return
	}
	s, slopes := passes[0].Shard, make([][]float64, len(passes))
	for k, p := range passes {
		slopes[k] = p.Shard.slope[0]
		for place, at := range p.Local {
			if !s.isFeature(at) {
				p.Values[place], _ = p.Shard.product(at, p.Shard.slope, p.Shard.slopeSum)
			}
		}
	}
	t.wide.Reset(len(s.Target), len(passes))
	s.parallelFor(len(s.Target), 1, func(lo, hi int) { t.wide.Set(slopes, lo, hi) })
	s.parallelFor(len(t.uses), columnPieces, func(lo, hi int) {
		row := t.wide.NewRow()
		for k := lo; k < hi; k++ {
			if next := k + lookAhead; next < hi {
				t.uses[next].entries.Prefetch()
			}
			u := &t.uses[k]
			t.wide.Dot(row, u.entries)
			for _, term := range u.terms {
				p := &passes[term.output]
				p.Values[term.place] = u.product(row.Value[term.output], p.Shard.slopeSum[0])
			}
		}
	})
	t.charge(passes)
}
