package problem

import (
	"math"

	"github.com/spyglass/spyglass/internal/sparse"
)

// Moments are the weighted means and variances of the features present in some rows.
type Moments struct {
	Weight         float64 // the rows' total weight
	Position       []int
	Mean, Variance []float64
}

// Pool returns the moments of all the parts' rows together.
func Pool(parts []Moments) Moments {
	if len(parts) == 1 {
		return parts[0]
	}
	a, b := Pool(parts[:len(parts)/2]), Pool(parts[len(parts)/2:])
	// Summing the means merges the two lists of positions.
	pooled := Moments{Weight: a.Weight + b.Weight}
	pooled.Position = sparse.Sum([]sparse.Vector{{Index: a.Position, Value: a.Mean}, {Index: b.Position, Value: b.Mean}}).Index
	spread := func(m Moments, values []float64) []float64 {
		return sparse.Vector{Index: m.Position, Value: values}.On(pooled.Position)
	}
	pooled.Mean, pooled.Variance = spread(a, a.Mean), spread(a, a.Variance)
	if b.Weight == 0 {
		return pooled
	}
	share, mean, variance := b.Weight/pooled.Weight, spread(b, b.Mean), spread(b, b.Variance)
	for k := range pooled.Position {
		apart := mean[k] - pooled.Mean[k]
		pooled.Mean[k] += share * apart
		pooled.Variance[k] += share*(variance[k]-pooled.Variance[k]) + share*(1-share)*apart*apart
	}
	return pooled
}

// Scaling makes each feature enter as (value − Centre)·Scale. Methods then work
// on the coefficients of the scaled features.
type Scaling struct {
	Position      []int
	Centre, Scale []float64
}

// Scaling returns the scaling to unit variance, with centring when an intercept
// can absorb it. A constant feature has no such scaling and is left out, as
// glmnet leaves it; but where nothing is penalised, scaling is only a change
// of units, and without an intercept it then goes by the root mean square.
func (p *Problem) Scaling(m Moments) Scaling {
	s := Scaling{m.Position, make([]float64, len(m.Position)), make([]float64, len(m.Position))}
	for k, variance := range m.Variance {
		square := m.Mean[k] * m.Mean[k]
		if p.Intercept {
			s.Centre[k] = m.Mean[k]
		} else if !p.Spec.Standardize {
			variance += square
		}
		if variance > 1e-24*square {
			s.Scale[k] = 1 / math.Sqrt(variance)
		}
	}
	return s
}

// Unscale returns the point x of the methods in the data's own units.
func (p *Problem) Unscale(x sparse.Vector, s Scaling) sparse.Vector {
	return p.convert(x, s, p.Offset, func(value, centre, scale float64) (float64, float64) {
		return value * scale, -value * scale * centre
	})
}

// Rescale is the inverse of Unscale.
func (p *Problem) Rescale(x sparse.Vector, s Scaling) sparse.Vector {
	return p.convert(x, s, -p.Offset, func(value, centre, scale float64) (float64, float64) {
		if scale == 0 {
			return 0, value * centre
		}
		return value / scale, value * centre
	})
}

// convert maps each coefficient through change, which also says what to add to
// its output's intercept.
func (p *Problem) convert(x sparse.Vector, s Scaling, offset float64, change func(value, centre, scale float64) (float64, float64)) sparse.Vector {
	index := append(x.Index[:p.Nonzeros(x.Index):p.Nonzeros(x.Index)], p.Intercepts()...)
	values := x.On(index)
	features := p.Nonzeros(index)
	if p.Intercept {
		values[features] += offset
	}
	if s.Position == nil {
		return sparse.Nonzeros(index, values)
	}
	positions := make([]int, features)
	for k := range positions {
		positions[k] = index[k] / p.Outputs
	}
	centre := sparse.Vector{Index: s.Position, Value: s.Centre}.On(positions)
	scale := sparse.Vector{Index: s.Position, Value: s.Scale}.On(positions)
	for k := range positions {
		var shift float64
		if values[k], shift = change(values[k], centre[k], scale[k]); p.Intercept {
			values[features+index[k]%p.Outputs] += shift
		}
	}
	return sparse.Nonzeros(index, values)
}
