package shard

import (
	"testing"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/dev/reference"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// bound returns the problem on the table, and the table's rows as it takes them.
func bound(t *testing.T, spec problem.Spec, table *data.Table) (*problem.Problem, *data.Examples) {
	t.Helper()
	spec = spec.WithDefaults()
	task := spec.LossTraits().Task
	description, err := table.Describe(task)
	must(t, err)
	schema, err := data.Agree([]data.Description{description}, task)
	must(t, err)
	examples, err := table.Bind(schema)
	must(t, err)
	p, err := problem.New(spec, schema)
	must(t, err)
	return p, examples
}

func shardOf(t *testing.T, spec problem.Spec, rows [][]float64, targets, weights []float64, threads int) *Shard {
	t.Helper()
	table, err := data.FromRows(reference.Rows(rows), targets, weights)
	must(t, err)
	p, examples := bound(t, spec, table)
	return New(p, examples, threads)
}
