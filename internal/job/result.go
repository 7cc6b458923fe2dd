package job

import (
	"cmp"
	"slices"

	"github.com/spyglass/spyglass/internal/engine"
	"github.com/spyglass/spyglass/internal/model"
	"github.com/spyglass/spyglass/internal/sparse"
	"github.com/spyglass/spyglass/internal/usage"
)

// Summary is what --json prints.
type Summary struct {
	Status    engine.Status `json:"status"`
	Method    string        `json:"method"`
	Objective float64       `json:"objective"`
	// Gap is an upper bound on Objective less the optimum.
	Gap float64 `json:"gap"`
	// Criterion is what the tolerance applied to: "gap", or "gradient" where the
	// problem has no duality gap. Gap is then the objective itself.
	Criterion string  `json:"criterion"`
	Nonzeros  int     `json:"nonzeros"`
	L1        float64 `json:"l1"`
	Counters
	Workers int `json:"workers"`
	// Seconds and VirtualSeconds are for the driver to fill in.
	Seconds        float64   `json:"seconds"`
	VirtualSeconds float64   `json:"virtual_seconds,omitempty"`
	Path           []PathRow `json:"path,omitempty"`
}

// Result is what a job made.
type Result struct {
	Summary
	// Model is nil if the job stopped before its first certificate.
	Model *model.Model
	// Models has the model for each row of Path.
	Models []*model.Model
}

// Result returns the outcome of a job that is Done; before that, the best so far, with no status.
func (m *Master) Result() (*Result, error) {
	if m.err != nil {
		return nil, m.err
	}
	r := &Result{Summary: Summary{Status: m.status, Method: m.method.Name, Criterion: "gap", Counters: m.state.Counters, Workers: len(m.workers)}}
	o := m.state.Outcome
	if o == nil || !m.ready {
		return r, nil
	}
	r.Model = m.modelOf(*o, m.status)
	r.Objective, r.Gap, r.L1, r.Nonzeros = o.Objective, o.Gap, o.L1, r.Model.Nonzeros()
	if !m.problem.WithL1(o.L1).HasGap() {
		r.Criterion = "gradient"
	}
	if m.config.Path > 0 {
		r.Path = m.table()
		for _, o := range m.state.Path {
			r.Models = append(r.Models, m.modelOf(o, engine.Converged))
		}
		if m.config.chooses() && m.status == engine.Converged {
			r.Path[m.choose(r.Path)].Chosen = true
		}
	}
	return r, nil
}

// modelOf returns the outcome in the data's own units and indices.
func (m *Master) modelOf(o Outcome, status engine.Status) *model.Model {
	p := m.problem
	x := p.Unscale(o.Point, m.scaling)
	features := p.Nonzeros(x.Index)
	order := make([]int, features)
	for k := range order {
		order[k] = k
	}
	feature := func(k int) uint32 { return p.Feature(x.Index[k] / p.Outputs) }
	if p.Reordered() {
		slices.SortFunc(order, func(a, b int) int { return cmp.Compare(feature(a), feature(b)) })
	}
	coefficients := make([]model.Coefficients, p.Outputs)
	for _, k := range order {
		c := &coefficients[x.Index[k]%p.Outputs]
		c.Indices, c.Values = append(c.Indices, feature(k)), append(c.Values, x.Value[k])
	}
	for k := features; k < len(x.Index); k++ {
		coefficients[x.Index[k]%p.Outputs].Intercept = x.Value[k]
	}
	spec := p.Spec
	trained := model.New(m.schema, spec.Loss, coefficients)
	trained.L1, trained.L2, trained.Penalty = o.L1, spec.L2, spec.Penalty
	trained.Intercept, trained.Standardize = p.Intercept, spec.Standardize
	trained.HuberDelta, trained.Quantile = spec.HuberDelta, spec.Quantile
	trained.Status, trained.Objective, trained.Gap = string(status), o.Objective, o.Gap
	return trained
}

// pointOf is the inverse of modelOf. It leaves out what the problem has no place for.
func (m *Master) pointOf(from *model.Model) (sparse.Vector, error) {
	p := m.problem
	if len(from.Coefficients) != p.Outputs {
		return sparse.Vector{}, usage.Errorf("the model of --init has %d coefficient vectors, and this problem needs %d; give a model of the same classes", len(from.Coefficients), p.Outputs)
	}
	values := map[int]float64{}
	var index []int
	for output, c := range from.Coefficients {
		for k, feature := range c.Indices {
			if feature >= m.schema.Base && int(feature-m.schema.Base) < p.Features && (c.Values[k] > 0 || !p.Spec.NonNegative) {
				at := p.Position(feature)*p.Outputs + output
				values[at], index = c.Values[k], append(index, at)
			}
		}
		if p.Intercept {
			values[p.Penalised()+output], index = c.Intercept, append(index, p.Penalised()+output)
		}
	}
	x := sparse.Vector{Index: sparse.Union(index)}
	for _, at := range x.Index {
		x.Value = append(x.Value, values[at])
	}
	return p.Rescale(x, m.scaling), nil
}
