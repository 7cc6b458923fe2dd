package local_test

import (
	"context"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/internal/dev/reference"
	"github.com/spyglass/spyglass/internal/fit"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/methods"
)

func BenchmarkRCV1(b *testing.B) {
	table, err := read.Files([]string{reference.File(b, "rcv1.svm.gz")}, data.Options{})
	if err != nil {
		b.Fatal(err)
	}
	for _, c := range []job.Config{
		config("sdca", problem.Spec{Loss: "hinge", L2: 1e-4, NoIntercept: true}, 0, 1e-6),
		config("sdca", problem.Spec{L2: 4e-5}, 0, 1e-6),
		config("cd", problem.Spec{Loss: "squared", NoIntercept: true}, 2e-4, 1e-4),
		config("pdcd", problem.Spec{Loss: "hinge"}, 2e-3, 1e-4),
	} {
		b.Run(methods.Of(c.Method).Name, func(b *testing.B) {
			for b.Loop() {
				if _, err := fit.Run(context.Background(), c, table, time.Now()); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
