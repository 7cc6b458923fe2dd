// Package methods is the table of methods: what each needs of the problem, and
// how to make its master and its worker.
package methods

import (
	"slices"
	"strings"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/shard"
)

// maxDense is the most coordinates for a method that keeps a number for each,
// present in the data or not.
const maxDense = 1 << 27

// Method is one line of the table.
type Method struct {
	Name string
	// OneMachine says that the method needs all the rows on one machine: it runs with one worker.
	OneMachine bool
	// Sparse says that its memory follows the features present, not the largest index.
	Sparse    bool
	NewMaster func(*engine.Run, Settings) engine.Master
	NewWorker func(*shard.Shard, engine.Placement) engine.Worker

	flags []string
	// refuses returns what in the spec the method cannot take, or "".
	refuses func(problem.Spec) string
}

// Named returns the method of that name.
func Named(name string) (Method, error) {
	var names []string
	for _, m := range table {
		if m.Name == name {
			return m, nil
		}
		names = append(names, m.Name)
	}
	return Method{}, usage.Errorf("unknown method %q; choose from %s", name, strings.Join(names, ", "))
}

// Choose returns the method that the settings name, or the best for the spec
// if they name none. It refuses a method that cannot work, naming one that can.
// oneMachine says that Local methods are allowed.
func Choose(s Settings, spec problem.Spec, oneMachine bool) (Method, error) {
	suited := slices.IndexFunc(table, func(m Method) bool { return m.refuses(spec) == "" && (oneMachine || !m.OneMachine) })
	if suited < 0 {
		return Method{}, usage.Errorf("no method takes the %s loss with the %s penalty on split data; train with spyglass fit, or use a smooth loss such as squared-hinge or huber with qn-spy", spec.Loss, spec.Penalty)
	}
	m := table[suited]
	if s.Name != "" {
		var err error
		m, err = Named(s.Name)
		if err != nil {
			return m, err
		}
	}
	if m.OneMachine && !oneMachine {
		return m, usage.Errorf("%s needs all the rows on one machine; run it with spyglass fit, or use --method %s", m.Name, table[suited].Name)
	}
	if what := m.refuses(spec); what != "" {
		return m, usage.Errorf("%s cannot take %s; use --method %s", m.Name, what, table[suited].Name)
	}
	for _, flag := range slices.Sorted(slices.Values(s.given())) {
		if !slices.Contains(m.flags, flag) {
			owner := slices.IndexFunc(table, func(m Method) bool { return slices.Contains(m.flags, flag) })
			return m, usage.Errorf("%s has no effect on %s; drop it, or use --method %s", flag, m.Name, table[owner].Name)
		}
	}
	return m, s.checkValues()
}

// Admit refuses a problem too wide for the method, before anything is allocated for it.
func (m Method) Admit(p *problem.Problem) error {
	if (!m.Sparse || !p.Penalty.Traits().Thresholds) && p.Size() > maxDense {
		return usage.Errorf("%s keeps a number for every index up to the largest, which makes %d, over its limit of %d; renumber the features, or use qn-spy with a smooth loss and the l1 or group penalty", m.Name, p.Size(), maxDense)
	}
	return nil
}
