package spyglass

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/core/model"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/dev/reference"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/methods"
	"github.com/spyglass/spyglass/sim"
	"github.com/spyglass/spyglass/transport"
)

// These compile only while the released structs can be compared with ==.
var _, _ = Options{} == Options{}, Result{} == Result{}

// copyFields would pass over a field that is missing or misspelt.
func TestEveryFieldThatIsCopiedHasItsSource(t *testing.T) {
	for _, c := range []struct {
		to     reflect.Type
		from   []reflect.Type
		except []string
	}{
		{reflect.TypeFor[problem.Spec](), []reflect.Type{reflect.TypeFor[Options](), reflect.TypeFor[Lists]()}, nil},
		{reflect.TypeFor[data.Options](), []reflect.Type{reflect.TypeFor[Input]()}, nil},
		{reflect.TypeFor[Metrics](), []reflect.Type{reflect.TypeFor[model.Metrics]()}, nil},
		{reflect.TypeFor[Score](), []reflect.Type{reflect.TypeFor[job.Validation]()}, nil},
		{reflect.TypeFor[PathStep](), []reflect.Type{reflect.TypeFor[job.PathRow]()}, []string{"Model", "Score"}},
		{reflect.TypeFor[Progress](), []reflect.Type{reflect.TypeFor[job.Progress]()}, []string{"Bytes"}},
	} {
		for field := range c.to.Fields() {
			found := slices.ContainsFunc(c.from, func(from reflect.Type) bool {
				source, ok := from.FieldByName(field.Name)
				return ok && source.Type == field.Type
			})
			if found == slices.Contains(c.except, field.Name) {
				t.Errorf("%v.%s: found in %v: %v", c.to, field.Name, c.from, found)
			}
		}
	}
}

func TestEveryOptionThatAMessageNamesIsAField(t *testing.T) {
	structs := map[string][]reflect.Type{
		"Options": {reflect.TypeFor[Options]()}, "Lists": {reflect.TypeFor[Lists]()}, "Input": {reflect.TypeFor[Input]()},
		"World": {reflect.TypeFor[sim.World]()}, "Node": {reflect.TypeFor[transport.Node]()},
		"MasterConfig": {reflect.TypeFor[transport.MasterConfig]()}, "WorkerConfig": {reflect.TypeFor[transport.WorkerConfig]()},
	}
	for _, s := range methods.All {
		structs["Settings"] = append(structs["Settings"], reflect.TypeOf(s))
	}
	names := reference.OptionsInMessages(t)
	for _, name := range names {
		owner, field, _ := strings.Cut(name, ".")
		if !slices.ContainsFunc(structs[owner], func(s reflect.Type) bool {
			_, ok := s.FieldByName(field)
			return ok
		}) {
			t.Errorf("a message names %s, which does not exist", name)
		}
	}
}
